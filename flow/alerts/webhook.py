"""Post alerts to a URL. All of it but the scheme and the host is taken for a secret."""

import base64
import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from http.client import responses
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp
from fsspec.asyn import get_loop, sync
from yarl import URL

from flow.alerts.targets import Blame, Undelivered
from flow.errors import UsageError
from flow.store.alerts.outbox import Alert

_BLAME: dict[int, Blame] = {
    **dict.fromkeys((400, 409, 413, 415, 422), "alert"),
    **dict.fromkeys((401, 407, 408, 429, 502, 503, 504), "target"),
}
_LONGEST_PAUSE = 24 * 3600.0


class WebTarget:
    """A URL, which gets each alert at least once. Its `Idempotency-Key` header is the id."""

    at_once = 1

    def __init__(self, url: str, timeout: float) -> None:
        try:
            parts = urlsplit(url)
            credentials, _, host = parts.netloc.rpartition("@")
            if not parts.hostname or parts.port == 0:
                raise ValueError
            bare = parts._replace(netloc=host).geturl()
            # Quoting it anew would spoil a signature in its query.
            self._url = URL(bare, encoded=bare.isascii() and " " not in bare)
        except ValueError:  # its message may quote a password
            raise UsageError("--alert-to: the URL has no usable host and port") from None
        self.key, self.name, self._timeout = url, f"{parts.scheme}://{host}", timeout
        self._proxy = None if proxy_bypass(host) else getproxies().get(parts.scheme)
        self._headers = {"User-Agent": "glyphflow"}
        if credentials:
            basic = base64.b64encode(unquote(credentials).encode()).decode()
            self._headers["Authorization"] = f"Basic {basic}"

    def send(self, alerts: Sequence[Alert]) -> None:
        """Post each alert. A pause that is no longer than the timeout is waited out, once."""
        for alert in alerts:
            try:
                sync(get_loop(), self._post, alert)  # this thread may run an event loop already
            except Undelivered as failure:
                if failure.pause is None or failure.pause > self._timeout:
                    raise
                time.sleep(failure.pause)
                sync(get_loop(), self._post, alert)

    async def _post(self, alert: Alert) -> None:
        """A redirect is not followed: it would turn the POST into a GET without the alert."""
        headers = {**self._headers, "Idempotency-Key": alert["id"]}
        try:
            async with (
                aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(self._timeout)) as session,
                session.post(
                    self._url, json=alert, headers=headers, allow_redirects=False, proxy=self._proxy
                ) as answer,
            ):
                status, pause = answer.status, _seconds(answer.headers.get("Retry-After", ""))
        except TimeoutError:
            raise Undelivered(f"no answer in {self._timeout:g} s") from None
        except aiohttp.ClientConnectorError as error:
            raise Undelivered(_why_unreachable(error)) from None
        except (aiohttp.ClientError, OSError, ValueError) as error:  # its text may quote the URL
            raise Undelivered(f"no HTTP answer ({type(error).__name__})", "either") from None
        if not 200 <= status < 300:
            blame = _BLAME.get(status, "either") if pause is None else "target"
            raise Undelivered(f"HTTP {status} {responses.get(status, '')}".strip(), blame, pause)


def _why_unreachable(error: aiohttp.ClientConnectorError) -> str:
    """Describe a failure to connect. The text names only the host and port, so it has no secret."""
    is_refused = isinstance(getattr(error, "os_error", None), ConnectionRefusedError)
    return "connection refused" if is_refused else str(error)


def _seconds(retry_after: str) -> float | None:
    """How long a `Retry-After` header asks for, up to a day. It holds seconds or a date."""
    with suppress(ValueError, OverflowError):
        date = parsedate_tz(retry_after)
        seconds = mktime_tz(date) - time.time() if date else int(retry_after)
        return min(max(seconds, 0.0), _LONGEST_PAUSE)
    return None
