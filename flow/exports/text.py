"""The on-screen text of sources, as SRT, WebVTT or JSON Lines."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from flow.errors import UsageError
from flow.exports.selection import Chosen, with_lines
from flow.exports.subtitles import srt, webvtt
from flow.lines import Line

if TYPE_CHECKING:
    from flow.readers.shared.lexicon import Lexicon

Format = Literal["jsonl", "srt", "vtt"]

MEDIA_TYPES = {"jsonl": "application/jsonl", "srt": "application/x-subrip", "vtt": "text/vtt"}

SUBTITLE_CONFIDENCE = 0.7
"""The store keeps the faintest of readings for search. In subtitles they would be noise."""


@dataclass(frozen=True)
class TextOptions:
    """What to export, and how."""

    format: Format = "jsonl"
    min_confidence: float | None = None
    """By default JSON Lines has every line, and subtitles those above SUBTITLE_CONFIDENCE."""
    lexicon: "Lexicon | None" = None
    """Words to spell its way, wherever the evidence allows."""


def render(sources: Iterable[Chosen], options: TextOptions) -> Iterator[str]:
    """The pieces of one file. For subtitles, pass one video."""
    for record, stored in with_lines(sources):
        lines = _readings(stored, options)
        if options.format == "jsonl":
            yield from (_json_line(record.url, line) for line in lines)
        elif record.kind != "video":
            raise UsageError(f"{record.url}: a still has no times; export it as jsonl")
        else:
            yield from (srt if options.format == "srt" else webvtt)(lines)


def _readings(lines: list[Line], options: TextOptions) -> list[Line]:
    least = options.min_confidence
    if least is None:
        least = 0 if options.format == "jsonl" else SUBTITLE_CONFIDENCE
    best = (line for line in lines if not line.alternative and line.text.strip())
    kept = [line for line in best if line.confidence >= least]
    if options.lexicon is None:
        return kept
    from flow.readers.semi_markov.reader import respell  # brings in numba

    return [replace(line, text=respell(line.evidence, line.text, options.lexicon)) for line in kept]


def _json_line(source: str, line: Line) -> str:
    times = {"start": line.start, "end": line.end, "at": line.at}
    fields = {
        "source": source,
        "text": line.text,
        "confidence": round(float(line.confidence), 3),
        **{name: None if time is None else round(time, 6) for name, time in times.items()},
        "page": line.page,
        "polygon": line.polygon.astype(float).round(1).tolist(),
    }
    return json.dumps(fields) + "\n"
