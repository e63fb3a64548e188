"""Count the requests that a cold search makes, on moto's S3 server on loopback."""

import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import fsspec
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from benchmarks.commands import glyphflow

_BUCKET = "scale"


def cold_requests(store: Path, queries: Iterable[str], *options: str) -> list[tuple[int, int]]:
    """For each query, the requests that a whole `glyphflow search` makes and the bytes it gets."""
    answers: list[int] = []
    counts = []
    with _server(answers):
        s3 = fsspec.filesystem("s3", skip_instance_cache=True)
        s3.makedirs(_BUCKET, exist_ok=True)
        for path in store.glob("[ms]*/**/*"):  # manifests and segments
            if path.is_file():
                s3.pipe_file(f"{_BUCKET}/store/{path.relative_to(store)}", path.read_bytes())
        for query in queries:
            answers.clear()
            glyphflow("search", query, "--store", f"s3://{_BUCKET}/store", *options)
            counts.append((len(answers), sum(answers)))
    return counts


@contextmanager
def _server(answers: list[int]) -> Iterator[None]:
    """An S3 that this process and its children use, and that notes the size of each answer."""
    moto = DomainDispatcherApplication(create_backend_app)

    def counting(request: dict[str, Any], respond: Callable[..., Any]) -> list[bytes]:
        body = b"".join(moto(request, respond))
        answers.append(len(body))
        return [body]

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, counting, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    environment = {
        **{k: v for k, v in os.environ.items() if not k.startswith(("AWS_", "FSSPEC_"))},
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
        "AWS_ACCESS_KEY_ID": "benchmark",
        "AWS_SECRET_ACCESS_KEY": "benchmark",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    try:
        with patch.dict(os.environ, environment, clear=True):
            yield
    finally:
        server.shutdown()
