"""The on-screen text of sources, in each of the formats for text."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from flow.errors import UsageError
from flow.exports.clean import clean, each_once, in_reading_order
from flow.exports.order import passages
from flow.exports.selection import Chosen, read_each
from flow.exports.subtitles import srt, webvtt
from flow.exports.table import cells, csv_row, field_columns
from flow.lines import Line
from flow.search.conditions import Within
from flow.search.moving import moment_within, outline_at, showing, span_of
from flow.store.segments.places import places_of
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.text.plaintext import plain

if TYPE_CHECKING:
    from flow.readers.shared.lexicon import Lexicon

Format = Literal["jsonl", "srt", "vtt", "csv", "txt", "parquet", "xmp"]

MEDIA_TYPES = {
    "jsonl": "application/jsonl",
    "srt": "application/x-subrip",
    "vtt": "text/vtt",
    "csv": "text/csv",
    "txt": "text/plain",
    "parquet": "application/vnd.apache.parquet",
    "xmp": "application/rdf+xml",
}

SUBTITLES = ("srt", "vtt")
_TABLES = ("jsonl", "csv", "parquet")
_COLUMNS = (
    "source", "text", "confidence", "start", "end", "at", "page", "polygon",
    "kind", "tc_in", "tc_out", "width", "height", "date",
)  # fmt: skip


@dataclass(frozen=True)
class TextOptions:
    """What to export, and how."""

    format: Format = "jsonl"
    min_confidence: float | None = None
    lexicon: "Lexicon | None" = None
    """Words to spell its way, wherever the evidence allows."""
    clean: bool = False
    """Only real text, each once. What is not a table is so unless `min_confidence` is given."""
    within: Within = field(default_factory=Within)
    fields: Sequence[str] = ()
    """The catalogue's, which are columns in CSV and Parquet."""

    @property
    def is_clean(self) -> bool:
        """Whether only real text is written."""
        return self.clean or (self.format not in _TABLES and self.min_confidence is None)


def render(sources: Iterable[Chosen], options: TextOptions) -> Iterator[str | bytes]:
    """The pieces of one file. For subtitles and XMP, pass one source."""
    form = options.format
    texts = ((each, _readings(each.record, lines, options)) for each, lines in read_each(sources))
    rows = (row for each, lines in texts for row in _rows(each, lines))
    if form == "jsonl":
        yield from (json.dumps(row) + "\n" for row in rows)
    elif form == "csv":
        header = [*_COLUMNS, *field_columns(options.fields, _COLUMNS)]
        yield "\ufeff" + csv_row(header)  # without the mark, Excel takes UTF-8 for a code page
        yield from (csv_row(cells(row, _COLUMNS, options.fields)) for row in rows)
    elif form == "parquet":
        from flow.exports.parquet import parquet

        yield from parquet(rows, options.fields)
    elif form == "txt":
        yield from _plain_text((each.record, lines) for each, lines in texts)
    elif form == "xmp":
        from flow.exports.xmp import sidecar

        yield from (sidecar(text_rows(lines)) for _, lines in texts)
    else:
        for each, lines in texts:
            if each.record.kind != "video":
                raise UsageError(f"{each.record.url}: a still has no times; export it as jsonl")
            yield from (srt if form == "srt" else webvtt)(lines)


def rows_by_source(sources: Iterable[Chosen], options: TextOptions) -> Iterator[list[str]]:
    """The rows of each source's text."""
    return (text_rows(_readings(each.record, lines, options)) for each, lines in read_each(sources))


def text_rows(lines: list[Line]) -> list[str]:
    """Some lines as rows of plain text, in reading order."""
    rows = (row for passage in passages(lines) for row in passage)
    return [plain(" ".join(line.text.strip() for line in row)) for row in rows]


def _plain_text(texts: Iterator[tuple[SourceRecord, list[Line]]]) -> Iterator[str]:
    """The pieces of a text file, with a form feed between pages.

    If there are several sources, each gets a heading.
    """

    def body(lines: list[Line]) -> str:
        pages: list[list[Line]] = [[] for _ in range(1 + max((x.page for x in lines), default=0))]
        for line in lines:
            pages[line.page].append(line)
        return "\f".join("".join(f"{row}\n" for row in text_rows(page)) for page in pages)

    first = next(texts, None)
    for record, lines in texts:
        if first:
            yield f"==> {plain(first[0].url)} <==\n{body(first[1])}"
            first = None
        yield f"\n==> {plain(record.url)} <==\n{body(lines)}"
    if first:
        yield body(first[1])


def _readings(record: SourceRecord, lines: list[Line], options: TextOptions) -> list[Line]:
    lines = clean(lines) if options.is_clean else lines
    best = (line for line in lines if not line.alternative and line.text.strip())
    lines = [line for line in best if line.confidence >= (options.min_confidence or 0)]
    if options.within.is_set and lines:
        table = LineTable.from_lines(lines)
        places = places_of(table.heads, table.points, (record.width, record.height))
        lines = [lines[row] for row in np.flatnonzero(options.within.passes(places))]
    if options.is_clean and options.format not in SUBTITLES:  # where each reading has its own cue
        lines = in_reading_order(each_once(lines))
    if options.lexicon is None:
        return lines
    from flow.readers.semi_markov.reader import respell  # brings in numba

    return [replace(x, text=respell(x.evidence, x.text, options.lexicon)) for x in lines]


def _rows(source: Chosen, lines: list[Line]) -> Iterator[dict[str, Any]]:
    record, notes = source.record, source.live.notes
    facts = {"width": record.width, "height": record.height, "date": notes.dated(record).date}
    fields = notes.fields(record.url)
    for line in lines:
        times = {"start": line.start, "end": line.end, "at": (at := _moment(line))}
        yield {
            "source": record.url,
            "text": line.text,
            "confidence": round(float(line.confidence), 3),
            **{name: None if time is None else round(time, 6) for name, time in times.items()},
            "page": line.page,
            "polygon": _shape(line, at),
            "kind": line.kind,
            **dict(zip(("tc_in", "tc_out"), record.timecodes(line.start, line.end), strict=True)),
            **facts,
            "fields": fields,
        }


def _moment(line: Line) -> float | None:
    """A time at which a line shows. For a ticker, that is when most of it does."""
    if line.start is None or line.end is None:
        return None
    if line.scroll:
        return showing(line.scroll, line.start, line.end, *span_of(line.polygon)).at
    return moment_within(line.start, line.end, line.at)


def _shape(line: Line, at: float | None) -> list[list[float]]:
    polygon = outline_at(line, at) if line.scroll else line.polygon
    return list(polygon.astype(float).round(1).tolist())
