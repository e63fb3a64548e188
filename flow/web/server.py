"""Listen on an address, and run the application there."""

import socket
from contextlib import suppress

import uvicorn
from fastapi import FastAPI

from flow.errors import GlyphflowError
from flow.media.sources import cause


def listen(host: str, port: int) -> socket.socket:
    """A listening socket; port 0 takes a free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
        reason = cause(error).partition(" (while")[0]
        raise GlyphflowError(
            f"cannot listen on {host}, port {port}: {reason}; try another --host or --port"
        ) from None
    # Connections inherit this. Without it, a body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def page_url(listener: socket.socket) -> str:
    """Where a browser finds the page."""
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def make_server(app: FastAPI) -> uvicorn.Server:
    """A quiet server, which does not wait for a paused video when it is told to stop."""
    options = uvicorn.Config(
        app, log_level="warning", server_header=False, ws="none", timeout_graceful_shutdown=2
    )
    return uvicorn.Server(options)


def run(app: FastAPI, listener: socket.socket) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    with listener, suppress(KeyboardInterrupt):
        make_server(app).run([listener])
