"""Files on an SFTP server."""

import io
import logging
import posixpath
import stat
from typing import Any

from flow.filesystems.shared import TIMEOUT_SECONDS, Info, SharedConnection

# Its failures reach the caller as errors. With no handler, it would also print their tracebacks.
logging.getLogger("paramiko").addHandler(logging.NullHandler())

_TYPES = {stat.S_IFREG: "file", stat.S_IFDIR: "directory", stat.S_IFLNK: "link", 0: "file"}


class Sftp(SharedConnection):
    """SFTP, through paramiko."""

    protocol = "sftp", "ssh"

    def _connect(self, **options: Any) -> Any:
        try:
            from fsspec.implementations.sftp import SFTPFileSystem
            from paramiko import SSHException
        except ImportError:
            raise OSError("SFTP needs paramiko: install Glyphflow's `sftp` extra") from None
        try:
            options = {"timeout": TIMEOUT_SECONDS, **options, "skip_instance_cache": True}
            connection = SFTPFileSystem(**options)
        except SSHException as error:
            is_login = "authentication" in str(error).lower()
            raise (PermissionError if is_login else ConnectionError)(str(error)) from None
        connection.ftp.get_channel().settimeout(options["timeout"])
        return connection

    def _disconnect(self, connection: Any) -> None:
        connection.client.close()

    def _refusal(self, error: Exception, connection: Any) -> OSError | None:
        if not isinstance(error, OSError) or isinstance(error, TimeoutError | ConnectionError):
            return None
        channel = connection.ftp.get_channel()
        return error if channel.get_transport().is_active() and not channel.closed else None

    def _list(self, path: str) -> list[Info]:
        real, found = self._ask(lambda c: (c.ftp.normalize(path), c.ftp.listdir_attr(path)))
        return [
            _described(posixpath.join(path, e.filename), posixpath.join(real, e.filename), e)
            for e in found
        ]

    def info(self, path: str, **_: Any) -> Info:
        path = self._strip_protocol(path)
        found, real = self._ask(lambda c: (c.ftp.stat(path), c.ftp.normalize(path)))
        return _described(path, real, found)

    def cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **_: Any
    ) -> bytes:
        def read(connection: Any) -> bytes:
            with connection.ftp.open(self._strip_protocol(path), "rb") as file:
                size, first = file.stat().st_size, int(start or 0)
                count = (size if end is None else min(int(end), size)) - first
                return b"".join(file.readv([(first, count)])) if count > 0 else b""

        return self._ask(read)

    def pipe_file(self, path: str, value: bytes, **_: Any) -> None:
        self._ask(lambda c: c.ftp.putfo(io.BytesIO(value), self._strip_protocol(path)))

    def mv(self, path1: str, path2: str, **_: Any) -> None:
        self._ask(lambda c: c.ftp.posix_rename(*map(self._strip_protocol, (path1, path2))))

    def rm_file(self, path: str) -> None:
        self._ask(lambda c: c.ftp.remove(path))

    def rmdir(self, path: str) -> None:
        self._ask(lambda c: c.ftp.rmdir(path))

    def _make_folder(self, path: str) -> None:
        self._ask(lambda c: c.ftp.mkdir(path))


def _described(path: str, real_path: str, found: Any) -> Info:
    return {
        "name": path,
        "identity": real_path,
        "type": _TYPES.get(stat.S_IFMT(found.st_mode or 0), "other"),
        "size": found.st_size or 0,
        "mtime": found.st_mtime,
    }
