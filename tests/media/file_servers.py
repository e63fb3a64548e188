"""Real FTP and SFTP servers on loopback, which serve a folder to one user with a password."""

import asyncio
import json
import logging
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import quote

import asyncssh
import fsspec
import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

USER, SECRET = "ann", "hunter2"
PASSWORD = f"{SECRET}@/%"
KINDS = ("ftp", "ftp-without-mlsd", "sftp")


@contextmanager
def serve_files(kind, folder):
    """A server with a `url` that has the password, a `name` that has not, and a `hang_up`."""
    with _sftp(folder) if kind == "sftp" else _ftp(folder, kind == "ftp") as (port, hang_up):
        start, end = f"{kind.partition('-')[0]}://{USER}", f"@127.0.0.1:{port}"
        url = f"{start}:{quote(PASSWORD, safe='')}{end}"
        yield SimpleNamespace(kind=kind, url=url, name=start + end, hang_up=hang_up)


@contextmanager
def _ftp(folder, has_mlsd):
    class Handler(FTPHandler):
        authorizer, auth_failed_timeout = DummyAuthorizer(), 0
        proto_cmds = {  # noqa: RUF012
            name: command
            for name, command in FTPHandler.proto_cmds.items()
            if has_mlsd or not name.startswith("MLS")
        }

    Handler.authorizer.add_user(USER, PASSWORD, str(folder), perm="elradfmw")
    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    server, turn = FTPServer(("127.0.0.1", 0), Handler, IOLoop()), threading.Lock()
    stop, hanging_up, hung_up = threading.Event(), threading.Event(), threading.Event()

    def work():
        while not stop.is_set():
            server.ioloop.loop(0.02, blocking=False)
            if hanging_up.is_set():
                hanging_up.clear()
                for handler in list(server.ioloop.socket_map.values()):
                    if isinstance(handler, Handler):
                        handler.handle_timeout()
                hung_up.set()
        server.close_all()

    def hang_up():
        with turn:
            hung_up.clear()
            hanging_up.set()
            assert hung_up.wait(60)

    (thread := threading.Thread(target=work, daemon=True)).start()
    try:
        yield server.address[1], hang_up
    finally:
        stop.set()
        thread.join()


@contextmanager
def _sftp(folder):
    loop, connections = asyncio.new_event_loop(), []

    class Logins(asyncssh.SSHServer):
        def connection_made(self, connection):
            connections.append(connection)

        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
            return (username, password) == (USER, PASSWORD)

    async def listen():
        return await asyncssh.listen(
            "127.0.0.1",
            0,
            server_factory=Logins,
            server_host_keys=[asyncssh.generate_private_key("ssh-ed25519")],
            sftp_factory=lambda channel: asyncssh.SFTPServer(channel, bytes(folder)),
            gss_host=None,
        )

    async def hang_up():
        for connection in connections:
            connection.abort()
            await connection.wait_closed()

    def wait(work):
        return asyncio.run_coroutine_threadsafe(work, loop).result(60)

    (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()
    server = wait(listen())
    with pytest.MonkeyPatch.context() as patch:
        options = {"look_for_keys": False, "allow_agent": False}  # leave the user's keys alone
        patch.setitem(fsspec.config.conf, "sftp", options)
        patch.setenv("FSSPEC_SFTP", json.dumps(options))
        try:
            yield server.get_port(), lambda: wait(hang_up())
        finally:
            loop.call_soon_threadsafe(server.close)
            wait(hang_up())
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()
