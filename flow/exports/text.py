"""The on-screen text of sources, as SRT, WebVTT, JSON Lines or CSV."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from flow.errors import UsageError
from flow.exports.selection import Chosen, with_lines
from flow.exports.subtitles import srt, webvtt
from flow.exports.table import cells, csv_row
from flow.lines import Line

if TYPE_CHECKING:
    from flow.readers.shared.lexicon import Lexicon

Format = Literal["jsonl", "srt", "vtt", "csv"]

MEDIA_TYPES = {
    "jsonl": "application/jsonl",
    "srt": "application/x-subrip",
    "vtt": "text/vtt",
    "csv": "text/csv",
}

SUBTITLES = ("srt", "vtt")
_COLUMNS = ("source", "text", "confidence", "start", "end", "at", "page", "polygon")

SUBTITLE_CONFIDENCE = 0.7
"""The store keeps the faintest of readings for search. In subtitles they would be noise."""


@dataclass(frozen=True)
class TextOptions:
    """What to export, and how."""

    format: Format = "jsonl"
    min_confidence: float | None = None
    """By default subtitles have only the lines above SUBTITLE_CONFIDENCE."""
    lexicon: "Lexicon | None" = None
    """Words to spell its way, wherever the evidence allows."""


def render(sources: Iterable[Chosen], options: TextOptions) -> Iterator[str]:
    """The pieces of one file. For subtitles, pass one video."""
    if options.format == "csv":
        yield "\ufeff" + csv_row(_COLUMNS)  # without the mark, Excel takes UTF-8 for a code page
    for record, stored in with_lines(sources):
        lines = _readings(stored, options)
        if options.format == "jsonl":
            yield from (json.dumps(_fields(record.url, line)) + "\n" for line in lines)
        elif options.format == "csv":
            yield from (csv_row(cells(_fields(record.url, line), _COLUMNS)) for line in lines)
        elif record.kind != "video":
            raise UsageError(f"{record.url}: a still has no times; export it as jsonl")
        else:
            yield from (srt if options.format == "srt" else webvtt)(lines)


def _readings(lines: list[Line], options: TextOptions) -> list[Line]:
    least = options.min_confidence
    if least is None:
        least = SUBTITLE_CONFIDENCE if options.format in SUBTITLES else 0
    best = (line for line in lines if not line.alternative and line.text.strip())
    kept = [line for line in best if line.confidence >= least]
    if options.lexicon is None:
        return kept
    from flow.readers.semi_markov.reader import respell  # brings in numba

    return [replace(line, text=respell(line.evidence, line.text, options.lexicon)) for line in kept]


def _fields(source: str, line: Line) -> dict[str, Any]:
    times = {"start": line.start, "end": line.end, "at": line.at}
    return {
        "source": source,
        "text": line.text,
        "confidence": round(float(line.confidence), 3),
        **{name: None if time is None else round(time, 6) for name, time in times.items()},
        "page": line.page,
        "polygon": line.polygon.astype(float).round(1).tolist(),
    }
