"""Passwords in URLs. Each is taken out as its URL arrives, and is kept in memory until it is used.

So the names that are stored, compared and shown hold a user's name at most.
"""

import netrc
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import unquote, urlsplit

# In other schemes, such as zip and github, `a:b@c` is part of a name.
_SCHEME = r"(?P<scheme>https?|s?ftp|ftps|ssh|smb|webdav|(?:web)?hdfs|s3a?)://"
# People forget to escape "/", "?" and "#". What follows a colon and is no port is a password.
_PASSWORD = r"(?P<password>[^/?#\n]*|(?!\d*(?:[/?#\s]|$))[^@\s]*)"
_LOGIN = rf"{_SCHEME}(?P<user>[^/?#:\[\s]*)(?::{_PASSWORD})?@(?P<server>[^/?#@\s]*)"
_IN_TEXT = re.compile(_LOGIN, re.IGNORECASE)
LOGIN = re.compile(rf"(?:^|(?<=::)){_LOGIN}", re.IGNORECASE)
"""Matches the start of a URL that names a user, by itself or as a link of a chain."""

_KNOWN: dict[str, str] = {}


def without_password(url: str) -> str:
    """The URL as it may be stored and shown."""
    return LOGIN.sub(_account, url) if "@" in url else url


def without_passwords(text: str) -> str:
    """A message or a log, with the password taken out of every URL in it."""
    return _IN_TEXT.sub(_account, text) if "@" in text else text


def take_password(url: str, is_stored: bool = False) -> str:
    """The URL without its password, which this process will use from now on.

    One that an earlier release stored may be out of date, so it gives way to any other.
    """
    for login in LOGIN.finditer(url) if "@" in url else ():
        if login["password"] is not None and not (is_stored and password_for(login)):
            _KNOWN[_account(login)] = login["password"]
    return without_password(url)


def password_for(login: re.Match[str]) -> str | None:
    """The password of a match of `LOGIN`, spelled as in a URL. The netrc file is the last resort."""
    if (password := login["password"] or _KNOWN.get(_account(login))) is not None:
        return password
    with suppress(OSError, ValueError, netrc.NetrcParseError):
        host = urlsplit(f"//{login['server']}").hostname or ""
        entry = netrc.netrc(os.environ.get("NETRC") or None).authenticators(host)
        if entry and entry[0] == unquote(login["user"]):
            return entry[2].replace("%", "%25")
    return None


def known_passwords() -> dict[str, str]:
    """What another process must adopt to open the same URLs as this one."""
    return dict(_KNOWN)


def adopt_passwords(passwords: Mapping[str, str]) -> None:
    """Use the passwords that another process knows."""
    _KNOWN.update(passwords)


def _account(login: re.Match[str]) -> str:
    return f"{login['scheme']}://{login['user']}@{login['server']}"
