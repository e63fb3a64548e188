"""Passwords in URLs. Each is taken out as its URL arrives, and is kept in memory until it is used.

So the names that are stored, compared and shown hold a user's name at most.
"""

import netrc
import os
import re
from contextlib import suppress
from urllib.parse import unquote, urlsplit

# In other schemes, such as zip and github, `a:b@c` is part of a name.
_SCHEME = r"(?P<scheme>https?|s?ftp|ftps|ssh|smb|webdav|(?:web)?hdfs|s3a?)://"
# People forget to escape "/", "?" and "#". What follows a colon and is no port is a password.
_PASSWORD = r"(?P<password>[^/?#\n]*|(?!\d*(?:[/?#\s]|$))[^@\s]*)"
_LOGIN = rf"{_SCHEME}(?P<user>[^/?#:\[\s]*)(?::{_PASSWORD})?@(?P<server>[^/?#@\s]*)"
_IN_TEXT = re.compile(_LOGIN.replace(r"\n", r"\s"), re.IGNORECASE)  # there, a space ends a URL
LOGIN = re.compile(rf"(?:^|(?<=::)){_LOGIN}", re.IGNORECASE)
"""Matches the start of a URL that names a user, by itself or as a link of a chain."""

Passwords = tuple[dict[str, str], dict[str, str]]
"""By account: those that were given, and those that were found in a store."""

_GIVEN: dict[str, str] = {}
_STORED: dict[str, str] = {}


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
        if login["password"] is not None:
            (_STORED if is_stored else _GIVEN)[_account(login)] = login["password"]
    return without_password(url)


def password_for(login: re.Match[str]) -> str | None:
    """The password of a match of `LOGIN`, spelled as in a URL: given, in netrc, or stored."""
    if (account := _account(login)) in _GIVEN:
        return _GIVEN[account]
    with suppress(OSError, ValueError, netrc.NetrcParseError):
        host = urlsplit(f"//{login['server']}").hostname or ""
        entry = netrc.netrc(os.environ.get("NETRC") or None).authenticators(host)
        if entry and entry[0] == unquote(login["user"]):
            return entry[2].replace("%", "%25")
    return _STORED.get(account)


def known_passwords() -> Passwords:
    """What another process must adopt to open the same URLs as this one."""
    return dict(_GIVEN), dict(_STORED)


def adopt_passwords(passwords: Passwords) -> None:
    """Use the passwords that another process knows."""
    _GIVEN.update(passwords[0])
    _STORED.update(passwords[1])


def _account(login: re.Match[str]) -> str:
    return f"{login['scheme']}://{login['user']}@{login['server']}"
