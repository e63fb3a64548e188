"""Files on an FTP server."""

import ftplib
import io
import posixpath
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from fsspec.implementations.ftp import FTPFileSystem

from flow.filesystems.shared import TIMEOUT_SECONDS, Info, SharedConnection

_UNKNOWN_COMMAND = ("500", "502")
_NO_SUCH_FILE = ("501", "550")  # 550 also stands for a lack of rights, which only its text tells
_FORBIDDEN = re.compile("permi|denied|privilege", re.IGNORECASE)
_TYPES = {"file": "file", "dir": "directory", "cdir": "directory", "pdir": "directory"}


class Ftp(SharedConnection):
    """FTP, with or without the listings for machines (MLSD and MLST) that vsftpd lacks."""

    protocol = "ftp"

    def _connect(self, **options: Any) -> FTPFileSystem:
        try:
            return FTPFileSystem(**{"timeout": TIMEOUT_SECONDS, **options})
        except ftplib.error_perm as error:
            raise PermissionError(str(error)) from None

    def _disconnect(self, connection: FTPFileSystem) -> None:
        connection.ftp.close()

    def _refusal(self, error: Exception, connection: FTPFileSystem) -> OSError | None:
        if not isinstance(error, ftplib.error_perm):
            return None
        if _FORBIDDEN.search(answer := str(error)):
            return PermissionError(answer)
        return (FileNotFoundError if answer.startswith(_NO_SUCH_FILE) else OSError)(answer)

    def _list(self, path: str) -> list[Info]:
        return self._ask(lambda c: _list(c.ftp, path))

    def info(self, path: str, **_: Any) -> Info:
        return self._ask(lambda c: _info(c.ftp, self._strip_protocol(path)))

    def cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **_: Any
    ) -> bytes:
        count = -1 if end is None else max(int(end) - int(start or 0), 0)
        return self._ask(lambda c: _read(c.ftp, self._strip_protocol(path), int(start or 0), count))

    def pipe_file(self, path: str, value: bytes, **_: Any) -> None:
        command = f"STOR {self._strip_protocol(path)}"
        self._ask(lambda c: c.ftp.storbinary(command, io.BytesIO(value), 1 << 16))

    def mv(self, path1: str, path2: str, **_: Any) -> None:
        self._ask(lambda c: c.ftp.rename(*map(self._strip_protocol, (path1, path2))))

    def rm_file(self, path: str) -> None:
        self._ask(lambda c: c.ftp.delete(path))

    def rmdir(self, path: str) -> None:
        self._ask(lambda c: (c.ftp.cwd("/"), c.ftp.rmd(path)))  # some keep the current folder

    def _make_folder(self, path: str) -> None:
        self._ask(lambda c: c.ftp.mkd(path))


def _list(ftp: ftplib.FTP, folder: str) -> list[Info]:
    ftp.cwd(folder)  # as an argument, a name may be taken for a glob, and a missing one for empty
    try:
        return [
            _described(posixpath.join(folder, name), facts)
            for name, facts in ftp.mlsd()
            if name not in (".", "..") and facts.get("type", "").lower() not in ("cdir", "pdir")
        ]
    except ftplib.error_perm as error:
        if not str(error).startswith(_UNKNOWN_COMMAND):
            raise
    try:
        names = ftp.nlst("-a")  # a store's claims have names that start with a dot
    except ftplib.error_perm:
        names = ftp.nlst()
    entries = []
    for path in (posixpath.join(folder, name) for name in names if name not in (".", "..")):
        try:
            entries.append(_examined(ftp, path))
        except ftplib.error_perm:
            entries.append({"name": path, "type": "link", "size": 0})
    return entries


def _info(ftp: ftplib.FTP, path: str) -> Info:
    with suppress(ftplib.error_perm, IndexError):
        pairs = ftp.sendcmd(f"MLST {path}").split("\n")[1].lstrip().partition(" ")[0].split(";")
        facts = {key.lower(): value for key, _, value in (pair.partition("=") for pair in pairs)}
        if (info := _described(path, facts))["type"] != "link":
            return info
    return _examined(ftp, path)


def _examined(ftp: ftplib.FTP, path: str) -> Info:
    """Describe a file or a folder with the commands that every server has. They follow links."""
    ftp.voidcmd("TYPE I")
    try:
        facts = {"type": "file", "size": str(ftp.size(path) or 0)}
    except ftplib.error_perm:
        ftp.cwd(path)
        return _described(path, {"type": "dir", "unique": ftp.pwd()})
    with suppress(ftplib.error_perm):
        facts["modify"] = ftp.sendcmd(f"MDTM {path}")[4:]
    return _described(path, facts)


def _described(path: str, facts: Mapping[str, str]) -> Info:
    kind = _TYPES.get(facts.get("type", "").lower(), "link")
    info: Info = {"name": path, "type": kind, "size": int(facts.get("size", 0))}
    with suppress(ValueError):
        info["mtime"] = datetime.strptime(facts.get("modify", "")[:14] + "Z", "%Y%m%d%H%M%S%z")
    if kind == "directory" and "unique" in facts:
        info["identity"] = facts["unique"]
    return info


def _read(ftp: ftplib.FTP, path: str, start: int, count: int) -> bytes:
    """Read `count` bytes from `start`, or all the rest if `count` is negative.

    FTP cannot ask for the end of a range, so the transfer is cut off there.
    """
    ftp.voidcmd("TYPE I")
    with ftp.transfercmd(f"RETR {path}", start or None) as channel, channel.makefile("rb") as file:
        data = file.read(count)
    try:
        ftp.voidresp()
    except (ftplib.error_temp, ftplib.error_perm) as error:
        if len(data) != count:
            raise ConnectionError(str(error)) from None
    return data
