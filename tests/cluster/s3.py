"""moto's S3 on loopback, behind a layer that counts requests and can make them fail."""

import io
import logging
import threading
import uuid
from contextlib import contextmanager
from typing import NamedTuple

import pytest
import s3fs
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

_CODES = {
    403: "AccessDenied",
    409: "ConditionalRequestConflict",
    412: "PreconditionFailed",
    500: "InternalError",
    503: "SlowDown",
}


class Call(NamedTuple):
    method: str
    path: str
    ranged: bool

    @property
    def writes(self):
        return self.method not in ("GET", "HEAD")


class Fault(NamedTuple):
    status: int
    after: bool = False
    """The request takes effect, and only its answer is an error."""


class S3:
    """`rule` is given each Call in turn, and returns a Fault or None."""

    def __init__(self):
        from moto.server import create_backend_app

        self._moto, self._turn = create_backend_app("s3"), threading.Lock()
        self.rule, self.sent = None, []
        self.ignores_conditions = False

    def __call__(self, environ, start_response):
        request = Request(environ)
        call = Call(request.method, request.path, "Range" in request.headers)
        environ["wsgi.input"] = io.BytesIO(request.get_data())
        if self.ignores_conditions:
            environ.pop("HTTP_IF_NONE_MATCH", None)
        with self._turn:  # unlike S3, moto does not make a conditional write atomic
            fault = self.rule and self.rule(call)
            if not fault or fault.after:
                response = Response.from_app(self._moto, environ, buffered=True)
            if fault:
                body = "<Error><Code>{0}</Code><Message>{0}</Message></Error>"
                response = Response(body.format(_CODES[fault.status]), fault.status)
            self.sent.append((call, len(response.get_data())))
        return response(environ, start_response)

    @contextmanager
    def failing(self, rule):
        self.rule = rule
        try:
            yield
        finally:
            self.rule = None

    def bucket(self, folder=None):
        """The URL of a new bucket, with a copy of a folder's content."""
        name, filesystem = f"bucket-{uuid.uuid4().hex[:8]}", s3fs.S3FileSystem()
        filesystem.mkdir(name)
        if folder and folder.exists():
            paths = [path for path in folder.rglob("*") if path.is_file()]
            filesystem.pipe({f"{name}/{p.relative_to(folder)}": p.read_bytes() for p in paths})
        return f"s3://{name}"


@contextmanager
def serve_s3():
    """While it runs, this process and those that it starts take it for S3."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    s3 = S3()
    server = make_server("127.0.0.1", 0, s3, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    environment = {
        "AWS_ENDPOINT_URL": address,
        "AWS_ENDPOINT_URL_S3": address,
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN"):
            patch.delenv(name, raising=False)
        for name, value in environment.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        try:
            yield s3
        finally:
            s3fs.S3FileSystem.clear_instance_cache()
            server.shutdown()
            server.server_close()
