"""What FTP and SFTP have in common: a connection that carries one request at a time.

fsspec's own classes hang when threads share them, and fail for good once a server has closed an
idle connection. Here they only connect, with whatever options the user has given fsspec.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from fsspec import AbstractFileSystem

Info = dict[str, Any]
"""As in fsspec. An `identity`, if there is one, is the same under every name of a file."""

TIMEOUT_SECONDS = 60

_T = TypeVar("_T")


@dataclass
class _Line:
    turn: threading.Lock = field(default_factory=threading.Lock)
    connection: Any = None


_LINES: dict[tuple[int, str], _Line] = {}


class SharedConnection(AbstractFileSystem):
    """A file system whose instances share one connection for each process, server and user."""

    root_marker = "/"
    cachable = False

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options
        key = os.getpid(), repr((self.protocol, sorted(options.items())))
        self._line = _LINES.setdefault(key, _Line())

    def _connect(self, **options: Any) -> Any:
        """A new connection. Raises PermissionError if the login is refused."""
        raise NotImplementedError

    def _disconnect(self, connection: Any) -> None:
        raise NotImplementedError

    def _refusal(self, error: Exception, connection: Any) -> OSError | None:
        """The error to raise for a server's answer; None if the connection is at fault."""
        raise NotImplementedError

    def _ask(self, request: Callable[[Any], _T]) -> _T:
        """Wait for the connection, and make a request on it. A dead one is replaced, once."""
        line = self._line
        with line.turn:
            while True:
                is_new = line.connection is None
                connection, line.connection = line.connection or self._log_in(), None
                try:
                    answer = request(connection)
                except Exception as error:
                    if refusal := self._refusal(error, connection):
                        line.connection = connection
                        raise refusal from None
                    with suppress(Exception):
                        self._disconnect(connection)
                    if is_new:
                        raise ConnectionError(str(error) or "the connection was lost") from error
                else:
                    line.connection = connection
                    return answer

    def _log_in(self) -> Any:
        """Connect with the URL's user and password decoded, and if that is refused, as spelled.

        In a URL, `%40` means `@`. fsspec does not decode it, and some users' URLs rely on that.
        """
        spelled = {k: v for k, v in self._options.items() if k in ("username", "password") and v}
        if (decoded := {key: unquote(text) for key, text in spelled.items()}) != spelled:
            with suppress(PermissionError):
                return self._connect(**self._options | decoded)
        try:
            return self._connect(**self._options)
        except PermissionError as error:
            hint = "" if "password" in spelled else "; give a password in the URL or in ~/.netrc"
            raise PermissionError(f"{str(error).rstrip('.')}{hint}") from None

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        """Return all that follows the server's name, since "#" and "?" may be part of a path."""
        if not path.startswith("/"):
            path = path.partition("://")[2].partition("/")[2]
        return "/" + path.strip("/")

    @staticmethod
    def _get_kwargs_from_urls(url: str) -> dict[str, Any]:
        parts = urlsplit(url)
        return {key: to for key, to in {"host": parts.hostname, "port": parts.port}.items() if to}

    def _list(self, path: str) -> list[Info]:
        raise NotImplementedError

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        entries = sorted(self._list(self._strip_protocol(path)), key=lambda info: info["name"])
        return entries if detail else [info["name"] for info in entries]

    def walk(self, path: str, *arguments: Any, **options: Any) -> Iterator[Any]:
        """As fsspec's, but a folder that cannot be listed is not taken to be empty."""
        return super().walk(path, *arguments, **{"on_error": _unless_absent, **options})

    def _make_folder(self, path: str) -> None:
        raise NotImplementedError

    def makedirs(self, path: str, exist_ok: bool = True) -> None:
        """Make a folder and those above it, which another writer may be making too."""
        with suppress(FileNotFoundError):
            self.info(path := self._strip_protocol(path))
            return
        if path != "/":
            self.makedirs(self._parent(path))
        try:
            self._make_folder(path)
        except OSError:
            if not self.isdir(path):
                raise

    def rm(self, path: str | list[str], recursive: bool = False, **_: Any) -> None:
        """Remove files, or folders with all that is in them. What is absent is passed over."""
        for name in map(self._strip_protocol, [path] if isinstance(path, str) else path):
            with suppress(FileNotFoundError):
                if recursive and self.info(name)["type"] == "directory":
                    for entry in self.ls(name):
                        self.rm(entry["name"], entry["type"] == "directory")
                    self.rmdir(name)
                else:
                    self.rm_file(name)


def _unless_absent(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error
