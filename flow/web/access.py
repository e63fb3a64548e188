"""Who may ask: the Host check, the token, and the headers that every answer carries."""

import hmac
import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flow.errors import UsageError

STATIC = Path(__file__).with_name("static")

_SHORTEST_TOKEN = 16
_HOST_HEADER = re.compile(r"(?:\[(?P<literal>[0-9a-f:.]+)\]|(?P<name>[\w.-]+?)\.?)(?::\d+)?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
        "media-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-cache",
}


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine. Nothing is looked up."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """The rules for a server that listens on `host`. Unsafe ones cannot be made."""

    host: str
    allowed_hosts: Sequence[str] = ()
    token: str | None = None

    def __post_init__(self) -> None:
        advice = "python -c 'import secrets; print(secrets.token_urlsafe())' makes a good one"
        if not self.token and not is_loopback(self.host):
            raise UsageError(
                f"other machines could read the archive at {self.host}: "
                f"set a token in GLYPHFLOW_TOKEN; {advice}"
            )
        if self.token and not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", self.token):
            raise UsageError(
                f"the token needs {_SHORTEST_TOKEN} or more ASCII characters, "
                f"without spaces; {advice}"
            )

    def knows_host(self, header: str) -> bool:
        """Refusing other names stops a web page that has pointed its own name at this machine."""
        if not is_loopback(self.host) and not self.allowed_hosts:
            return True  # the names that lead here are unknown, and such a page has no token
        match = _HOST_HEADER.fullmatch(header.lower())
        host = (match["literal"] or match["name"]) if match else ""
        return is_loopback(host) or host in map(str.lower, (self.host, *self.allowed_hosts))

    def admits(self, request: HTTPConnection) -> bool:
        """Whether a request has the token or its cookie, if there is a token."""
        if not self.token:
            return True
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return hmac.compare_digest(given.strip().encode(), self.token.encode())
        name, value = self.cookie()
        return hmac.compare_digest(request.cookies.get(name, "").encode(), value.encode())

    def cookie(self) -> tuple[str, str]:
        """The name and value that stand for the token in a browser, and do not reveal it."""
        digest = hmac.new((self.token or "").encode(), b"cookie", "sha256").hexdigest()
        # All the ports of a host share its cookies, so each token has a name of its own.
        return f"glyphflow-{digest[:8]}", digest[8:]


class Guard:
    """Middleware that applies an `Access`."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access
        self._login_page = (STATIC / "login.html").read_bytes()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(HTTPConnection(scope))
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> Response | None:
        path = request.scope["path"]
        if path == "/healthz":  # says nothing, and probes come by any address
            return None
        if not self._access.knows_host(request.headers.get("host", "")):
            detail = "unknown Host header; add the name to serve.allowed_hosts"
            return JSONResponse({"detail": detail}, 400)
        if path.startswith("/static/") or self._access.admits(request):
            return None
        challenge = {"WWW-Authenticate": "Bearer"}
        if path in ("/", "/docs"):
            return HTMLResponse(self._login_page, 401, challenge)
        detail = "this server needs its token: sign in, or send 'Authorization: Bearer TOKEN'"
        return JSONResponse({"detail": detail}, 401, challenge)
