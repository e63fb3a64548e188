"""Where alerts go. A target takes them in order, and raises OSError at the first failure."""

import base64
import http.client
import json
import os
import re
import urllib.request
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import unquote, urlsplit

from flow.config.alerts import AlertSettings
from flow.errors import UsageError
from flow.media.names import claims_media
from flow.urls import is_web

Alert = dict[str, Any]
"""A hit's fields, and its `id`."""

_ID = re.compile(rb'^\{"id": "(\w+)".*\}$', re.MULTILINE)
_SLACK_BYTES = 2**20


class FileTarget:
    """A JSON Lines file, which gets each alert exactly once."""

    def __init__(self, path: str) -> None:
        self.name = self.key = os.path.abspath(os.path.expanduser(path))
        if os.path.isdir(self.name) or claims_media(self.name):
            raise UsageError(f"{path}: alerts cannot be appended to a folder, picture or video")

    def send(self, alerts: Sequence[Alert]) -> Iterator[Alert]:
        """Yields those that have arrived."""
        rows = {alert["id"].encode(): json.dumps(alert).encode() + b"\n" for alert in alerts}
        if os.path.exists(self.name) and not os.path.isfile(self.name):  # such as /dev/stdout
            with open(self.name, "ab") as stream:
                stream.writelines(rows.values())
        else:
            self._append(rows)
        yield from alerts

    def _append(self, rows: dict[bytes, bytes]) -> None:
        with open(self.name, "a+b") as file:
            # A run that was killed may have written some of them, and half of one more.
            file.seek(max(file.tell() - sum(map(len, rows.values())) - _SLACK_BYTES, 0))
            tail = file.read()
            there = set(_ID.findall(tail))
            new = b"".join(row for name, row in rows.items() if name not in there)
            file.write(new if tail[-1:] in (b"", b"\n") else b"\n" + new)
            file.flush()
            os.fsync(file.fileno())


class WebTarget:
    """A URL, which gets each alert at least once. Its `Idempotency-Key` header is the id."""

    def __init__(self, url: str, timeout: float) -> None:
        try:
            parts = urlsplit(url)
            if not parts.hostname or parts.port == 0:
                raise ValueError("it names no host")
        except ValueError as error:
            raise UsageError(f"--alert-to: not a usable URL: {error}") from None
        credentials, _, host = parts.netloc.rpartition("@")
        self.key, self.name = url, f"{parts.scheme}://{host}"  # a webhook's path is its secret
        self._url, self._timeout = parts._replace(netloc=host).geturl(), timeout
        self._headers = {"Content-Type": "application/json", "User-Agent": "glyphflow"}
        if credentials:
            basic = base64.b64encode(unquote(credentials).encode()).decode()
            self._headers["Authorization"] = f"Basic {basic}"

    def send(self, alerts: Sequence[Alert]) -> Iterator[Alert]:
        """Yields those that have arrived."""
        opener = urllib.request.build_opener(_NoRedirects)
        for alert in alerts:
            headers = {**self._headers, "Idempotency-Key": alert["id"]}
            request = urllib.request.Request(self._url, json.dumps(alert).encode(), headers)
            try:
                opener.open(request, timeout=self._timeout).close()
            except (http.client.HTTPException, ValueError) as error:
                raise OSError(f"no HTTP answer ({type(error).__name__})") from error
            yield alert


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST becomes a GET without the alert, and may then be answered with 200."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def open_target(settings: AlertSettings) -> FileTarget | WebTarget:
    """The target that the settings name. Nothing is sent yet."""
    if is_web(settings.to):
        return WebTarget(settings.to, settings.timeout_seconds)
    if "://" in settings.to:
        raise UsageError("--alert-to takes a local file, or an http(s) URL")
    return FileTarget(settings.to)
