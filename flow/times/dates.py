"""When a source was made. A date is ISO 8601 text, and is compared as it is written."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from typing import Literal, NamedTuple
from urllib.parse import unquote

from flow.errors import UsageError
from flow.filesystems.urls import is_web, split_chain

Origin = Literal[
    "exif", "xmp", "iptc", "container", "sidecar", "name", "modified", "none", "catalogue"
]

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = (
    r"(?<![a-z])(?P<month>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
    r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_TIME = r"(?:(?:[-_ T]| at )?(?P<h>\d\d)[-_.:h]?(?P<m>\d\d)(?:[-_.:m]?(?P<s>\d\d)(?:\d{3})?)?)?"
# A form in which day and month could be swapped, such as 01-02-2024, is not guessed at.
_IN_NAMES = [
    re.compile(rf"(?<!\d){form}(?!\d)", re.IGNORECASE | re.ASCII)
    for form in (
        rf"{_YEAR}(?P<gap>[-_.]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d){_TIME}",
        rf"{_YEAR}[-_.年년] ?(?P<month>\d\d?)[-_.月월] ?(?P<day>\d\d?)",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        rf"(?P<day>1[3-9]|[23]\d)[-_](?P<month>\d\d?)[-_]{_YEAR}",
        rf"(?P<month>\d\d?)[-_](?P<day>1[3-9]|[23]\d)[-_]{_YEAR}",
        rf"(?P<day>\d\d?)[-_ ]?{_MONTH}[-_ ]?{_YEAR}",
        rf"{_MONTH}[-_ ](?P<day>\d\d?),?[-_ ]{_YEAR}",
    )
]
_UNSET_CLOCKS = (date(1904, 1, 1), date(1970, 1, 1))  # the zero of QuickTime's clock, and of Unix's
_THIS_YEAR = 2026  # or a later one, whatever a clock that was set back may say
_SHORT = re.compile(r"(?:D:)?(\d{4})(?:-?(\d\d))?", re.ASCII)
_PDF = re.compile(
    r"(?:D:)?(?P<day>\d{8})(?P<time>(?:\d\d){0,3})(?![T\d]| \d)"
    r"(?:(?P<hours>[-+]\d\d)[':]?(?P<minutes>\d\d)?|(?P<utc>Z))?",
    re.ASCII,
)
_PERIOD = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?", re.ASCII)


class Dated(NamedTuple):
    """A source's date, and what it was taken from."""

    date: str | None = None
    origin: Origin = "none"


def stated(text: object, origin: Origin, may_be_short: bool = False) -> Dated | None:
    """The date in metadata, as EXIF, PDF, e-mail or ISO 8601 spell it, if it can be true.

    With `may_be_short`, a year or a month alone stands for its first day, as in PDF and XMP.
    """
    plain = re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", str(text or "").strip("\0 \t\r\n"))
    if may_be_short and (short := _SHORT.fullmatch(plain)):
        with suppress(ValueError):
            day = date(int(short[1]), int(short[2] or 1), 1)
            return Dated(day.isoformat(), origin) if _is_plausible(day.replace(day=2)) else None
    if pdf := _PDF.match(plain):
        zone = f"{pdf['hours']}:{pdf['minutes'] or '00'}" if pdf["hours"] else pdf["utc"] or ""
        plain = f"{pdf['day']}T{pdf['time']:0<6}{zone}" if pdf["time"] else pdf["day"]
    with suppress(ValueError, OverflowError):
        is_mail = bool(re.search("[a-z]{3}", plain, re.IGNORECASE))
        moment = parsedate_to_datetime(plain) if is_mail else datetime.fromisoformat(plain)
        if _is_plausible(moment.date()):
            is_day = len(plain) <= len("2020-06-15")
            return Dated(moment.isoformat(timespec="seconds")[: 10 if is_day else None], origin)
    return None


def unstated(url: str, modified: float) -> Dated:
    """For a file that does not say: a date in its name, or else its modification time, in UTC."""
    name = (url.partition("?")[0] if is_web(url) else split_chain(url)[0]).rpartition("/")[2]
    if named := next(_in_name(unquote(name) if is_web(url) else name), None):
        return Dated(named, "name")
    with suppress(ValueError, OverflowError, OSError):
        if (moment := datetime.fromtimestamp(modified, UTC)).date() not in _UNSET_CLOCKS:
            return Dated(moment.isoformat(timespec="seconds"), "modified")
    return Dated()


def day_number(text: str | None) -> int:
    """A date's day, as in 20200615; 0 for none. A year or a month gives its first day."""
    return int(f"{text[:10].replace('-', '')}0101"[:8]) if text else 0


def period(text: str) -> tuple[int, int]:
    """Day numbers between which lies all of a year, a month or a day."""
    with suppress(ValueError):
        if parts := _PERIOD.fullmatch(text.strip()):
            year, month, day = (int(part) if part else None for part in parts.groups())
            first = date(year or 0, 1 if month is None else month, 1 if day is None else day)
            last = first.year * 10000 + (month or 12) * 100 + (day or 31)
            return day_number(first.isoformat()), last
    raise UsageError(f"{text!r} is not a date; give 2020, 2020-06 or 2020-06-15")


def _in_name(name: str) -> Iterator[str]:
    for found in (match.groupdict() for form in _IN_NAMES for match in form.finditer(name)):
        month = found["month"].lower()
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        with suppress(ValueError):
            if _is_plausible(day := date(int(found["year"]), number, int(found["day"]))):
                clock = f"T{found.get('h')}:{found.get('m')}:{found.get('s')}"
                timed = stated(f"{day}{clock}", "name")  # four digits alone may be a serial number
                yield (timed and timed.date) or day.isoformat()


def _is_plausible(day: date) -> bool:
    latest = max(date.today().year, _THIS_YEAR) + 1
    return day not in _UNSET_CLOCKS and 1826 <= day.year <= latest
