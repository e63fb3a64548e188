"""Where alerts go. A target takes a few at once, or raises `Undelivered`."""

import json
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, Protocol

from flow.errors import UsageError
from flow.media.names import claims_media
from flow.media.sources import cause
from flow.store.alerts.outbox import Alert

if sys.platform != "win32":
    import fcntl

Blame = Literal["alert", "target", "either"]

_ID = re.compile(rb'^\{"id": "(\w+)".*\}$', re.MULTILINE)
_SLACK_BYTES = 2**20


class Undelivered(Exception):
    """Says why alerts did not arrive, and never quotes the target's URL."""

    def __init__(self, why: str, blame: Blame = "target", pause: float | None = None) -> None:
        super().__init__(why)
        self.blame = blame
        """Whose fault it is. An alert that is to blame would be refused again."""
        self.pause = pause
        """Seconds for which the target has asked to be left alone."""


class Target(Protocol):
    """A file or a URL."""

    key: str
    """A text that identifies the target. It may hold a secret."""
    name: str
    """The target's name without any secret, which may be stored and shown."""
    at_once: int

    def send(self, alerts: Sequence[Alert]) -> None:
        """Deliver up to `at_once` alerts."""


class FileTarget:
    """A JSON Lines file, which gets each alert exactly once."""

    at_once = 256

    def __init__(self, path: str) -> None:
        self.name = self.key = os.path.abspath(os.path.expanduser(path))
        if os.path.isdir(self.name) or claims_media(self.name):
            raise UsageError(f"{path}: alerts cannot be appended to a folder, picture or video")

    def send(self, alerts: Sequence[Alert]) -> None:
        """Append the alerts that are not already at the end of the file."""
        rows = {alert["id"].encode(): json.dumps(alert).encode() + b"\n" for alert in alerts}
        try:
            if os.path.exists(self.name) and not os.path.isfile(self.name):  # such as /dev/stdout
                with open(self.name, "ab") as stream:
                    stream.writelines(rows.values())
            else:
                self._append(rows)
        except OSError as error:
            raise Undelivered(cause(error)) from error

    def _append(self, rows: dict[bytes, bytes]) -> None:
        with open(self.name, "a+b") as file:
            if sys.platform != "win32":
                with suppress(OSError):  # a file system without locks still takes one writer
                    fcntl.flock(file, fcntl.LOCK_EX)
            # Another run may have written some of them, and if it was killed, half of one more.
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - sum(map(len, rows.values())) - _SLACK_BYTES, 0))
            tail = file.read()
            there = set(_ID.findall(tail))
            new = b"".join(row for name, row in rows.items() if name not in there)
            file.write(new if tail[-1:] in (b"", b"\n") else b"\n" + new)
            file.flush()
            os.fsync(file.fileno())
