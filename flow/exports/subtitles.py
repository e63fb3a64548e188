"""A video's lines as SRT or WebVTT cues."""

import html
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from flow.exports.order import TOGETHER, rows_of
from flow.lines import Line
from flow.text.plaintext import is_right_to_left, plain

# SRT has no escapes, yet players obey <i>, {\an8} and \N in it. A word joiner, which has no
# width, breaks these up.
_SRT_MARKUP = re.compile(r"(<(?=/?\s*[A-Za-z])|\{(?=\\|[A-Za-z]:)|\\(?=[Nnh])|--(?=>))")

_RIGHT_TO_LEFT = "\u200f"

_Group = tuple[float, float, list[Line]]


class Cue(NamedTuple):
    """Rows of text, top first, that are on screen for the same seconds."""

    start: float
    end: float
    rows: list[str]


def cues(lines: Iterable[Line]) -> list[Cue]:
    """One cue for each caption, in order. Cues overlap where their texts do, as with a logo."""
    timed = [
        (line.start, line.end, line)
        for line in lines
        if line.start is not None and line.end is not None
    ]
    groups: list[_Group] = []
    for start, end, line in sorted(timed, key=lambda entry: entry[:2]):
        for _, last, members in _begun_since(groups, start - TOGETHER):
            if abs(end - last) <= TOGETHER and start < last:
                members.append(line)
                break
        else:
            groups.append((start, end, [line]))
    return [Cue(start, end, _rows(members)) for start, end, members in groups]


def srt(lines: Iterable[Line]) -> Iterator[str]:
    """The pieces of an SRT file."""
    for number, cue in enumerate(cues(lines), 1):
        yield f"{number}\n" + _block(cue, ",", lambda row: _SRT_MARKUP.sub("\\1\u2060", row))


def webvtt(lines: Iterable[Line]) -> Iterator[str]:
    """The pieces of a WebVTT file."""
    yield "WEBVTT\n\n"
    for cue in cues(lines):
        yield _block(cue, ".", lambda row: html.escape(row, quote=False))


def _begun_since(groups: Sequence[_Group], time: float) -> Iterator[_Group]:
    return takewhile(lambda group: group[0] >= time, reversed(groups))


def _rows(lines: Sequence[Line]) -> list[str]:
    """The rows of a cue. Columns of vertical text are joined into one row."""
    rows = rows_of(lines)
    if all(map(_is_column, lines)):
        rows = [[line for row in rows for line in row]]
    return [_row(row) for row in rows]


def _row(lines: list[Line]) -> str:
    text = plain(" ".join(line.text.strip() for line in lines))
    if is_right_to_left(text):  # a player would put a number or a full stop on the wrong side
        start, end = ("" if is_right_to_left(c) else _RIGHT_TO_LEFT for c in (text[0], text[-1]))
        return start + text + end
    return text


def _is_column(line: Line) -> bool:
    across, down = line.polygon[1] - line.polygon[0]
    return bool(down > 2 * abs(across))


def _block(cue: Cue, point: str, escape: Callable[[str], str]) -> str:
    start = max(round(cue.start * 1000), 0)
    end = max(round(cue.end * 1000), start + 1)
    times = f"{_stamp(start, point)} --> {_stamp(end, point)}"
    return "\n".join([times, *map(escape, cue.rows)]) + "\n\n"


def _stamp(milliseconds: int, point: str) -> str:
    seconds, fraction = divmod(milliseconds, 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{point}{fraction:03}"
