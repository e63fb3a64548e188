"""Dates as people and spreadsheets write them in a table. None is ever guessed at."""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Literal

from dateutil import parser

Order = Literal["dmy", "mdy"]

_PERIOD = re.compile(r"(\d{4})(?:[-/](\d\d?))?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})(?!\d)(.*)", re.ASCII)
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/.:年년] ?(\d\d?)[-/.:月월] ?(\d\d?)(?!\d)[日일]?(.*)", re.ASCII
)
_NAMED = re.compile(r"(?=.*[a-z]{3})(?=.*(?<![\d:+-])\d{4}(?!\d)|.*[a-z]-\d{4}).*", re.IGNORECASE)
_YEARS = range(1000, 2200)


@lru_cache(maxsize=1 << 16)
def typed_date(text: str, order: Order | None = None) -> str:
    """A date in ISO 8601. A year or a month stays one. Raises ValueError, with advice.

    With dots the day comes first. `order` says how to read the likes of 03/04/2019.
    """
    written = text
    if parts := _YEAR_LAST.fullmatch(text):
        one, other = int(parts[1]), int(parts[3])
        if not order and parts[2] != "." and one != other and max(one, other) <= 12:
            raise ValueError(
                f"the date {text!r} is ambiguous; write it as YYYY-MM-DD, "
                "or pass --date-order dmy or mdy"
            )
        day, month = (other, one) if (order == "mdy" if order else other > 12) else (one, other)
        written = f"{parts[4]}-{month:02}-{day:02}{parts[5]}"
    elif parts := _YEAR_FIRST.fullmatch(text):
        written = f"{parts[1]}-{parts[2]:0>2}-{parts[3]:0>2}{parts[4]}"
    with suppress(ValueError, OverflowError):
        if int((found := _iso(written))[:4]) in _YEARS:
            return found
    raise ValueError(f"{text!r} is not a date; write it as YYYY-MM-DD")


def _iso(text: str) -> str:
    if parts := _PERIOD.fullmatch(text):
        return date(int(parts[1]), int(parts[2] or 1), 1).isoformat()[: 7 if parts[2] else 4]
    try:
        moment, has_day = datetime.fromisoformat(text), True
    except ValueError:
        if not (_YEAR_FIRST.match(text) or _NAMED.fullmatch(text)):
            raise
        # What the text leaves out shows as a difference between two defaults.
        moment, other = (
            parser.parse(text, default=datetime(2000 + 4 * n, n, n), ignoretz=True) for n in (1, 3)
        )
        if (moment.year, moment.month) != (other.year, other.month):
            raise
        has_day = moment.day == other.day
    # A spreadsheet adds midnight to a day.
    has_time = moment.time() != datetime.min.time()
    return moment.isoformat(timespec="seconds")[: None if has_time else 10 if has_day else 7]
