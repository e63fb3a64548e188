"""Annotate 100,000 sources with a million lines, and time filtered searches against plain ones."""

import json
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.archive import captions
from benchmarks.commands import argument_parser, glyphflow, print_table
from benchmarks.scale.lines import Speller, vocabulary, zipf
from benchmarks.stores import entries_of
from flow import Archive
from flow.store.files import open_files
from flow.store.manifest import create_store
from flow.store.segments.segment_writer import Block, write_blocks
from flow.store.segments.table import KINDS, LineTable
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.writer import Writer, new_segment

_SOURCE_LINES = 10
_BLOCK_SOURCES = 200
_CHANNELS = 10
_COMMANDS = 5
_FILTERS: dict[str, dict[str, object]] = {
    "None": {},
    "A tenth of the sources": {"where": "channel=channel 3"},
    "One source": {"where": "title=Programme 77"},
    "A year of twenty, by the catalogue": {"since": "2010", "until": "2010"},
    "One kind": {"kind": "caption"},
    "The lowest third": {"region": "0,0.67,1,1"},
    "The larger half of the lines": {"min_height": 0.036},
    "A channel, a kind and a region": {
        "where": "channel=channel 3",
        "not_kind": "ticker",
        "region": "0,0.67,1,1",
    },
}


def main() -> None:
    """Build the store unless the work folder has it, and print the times."""
    parser = argument_parser(__doc__)
    parser.add_argument("--sources", type=int, default=100_000, help="each has ten lines")
    parser.add_argument("--queries", type=int, default=100, help="how many to time; 0 only builds")
    options = parser.parse_args()
    work, store = options.work.resolve(), options.work.resolve() / f"sources-{options.sources}"
    work.mkdir(parents=True, exist_ok=True)
    if not (listed := work / f"queries-{options.sources}.json").exists():
        words = vocabulary(captions.vocabulary(options.data), set())
        _build(store, options.sources, words, options.data / "svt" / "train")
        drawn = np.random.default_rng(0).choice(len(words), 1000, False, zipf(len(words)))
        listed.write_text(json.dumps([words[n] for n in drawn]))
    if not (queries := json.loads(listed.read_text())[: options.queries]):
        return

    _write_table(table := work / "catalogue.csv", options.sources)
    seconds = glyphflow("annotate", table, "--store", store, "--replace")[0]
    counting = glyphflow("count", queries[0], "--by", "channel", "--store", store)[0]
    print(f"annotate: {seconds:.1f} s; count --by channel: {counting:.1f} s\n")
    times = _warm(store, queries)
    commands = [
        [_command(store, q, each) for each in _FILTERS.values()] for q in queries[:_COMMANDS]
    ]
    figures = np.c_[times.mean(axis=1), np.median(times, axis=1), np.median(commands, axis=0)]
    rows = (
        [
            name,
            *(
                f"{value:.3g} ({value / plain:.2f}x)"
                for value, plain in zip(row, figures[0], strict=True)
            ),
        ]
        for name, row in zip(_FILTERS, figures, strict=True)
    )
    print_table(["Filter", "Warm mean, ms", "Warm median, ms", "Whole command, s"], rows)


def _build(store: Path, sources: int, words: list[str], photos: Path) -> None:
    glyphflow("index", photos, "--store", store.with_name("real"))
    real = open_snapshot(store.with_name("real"))
    speller = Speller(words, LineTable.concat([table for _, table in entries_of(real)]))
    shutil.rmtree(store, ignore_errors=True)
    create_store(files := open_files(store), real.manifest.models, real.alphabet)
    with Writer(files) as writer, new_segment(files) as entry:
        info = write_blocks(files.path(entry.folder), _blocks(speller, sources))
        writer.commit(lambda base: writer.appended(base, replace(entry, info=info.to_json())))


def _blocks(speller: Speller, sources: int) -> Iterator[Block]:
    """Videos whose lines show one after another, each with a random kind."""
    blank = SourceRecord("", "video", 0, "", "synthetic", 1280, 720, 60, frame_rate="25")
    for first in range(0, sources, _BLOCK_SOURCES):
        numbers, random = range(sources)[first:][:_BLOCK_SOURCES], np.random.default_rng(first)
        table = speller.lines(len(numbers) * _SOURCE_LINES, random)
        heads = table.heads
        heads["group"] = np.arange(len(table)) % _SOURCE_LINES
        heads["start"] = heads["at"] = 5 * heads["group"]
        heads["end"], heads["kind"] = heads["start"] + 4, random.integers(1, len(KINDS), len(table))
        urls = (f"/archive/{n // 1000:03}/T{n:07}.mxf" for n in numbers)
        yield [(replace(blank, url=url), _SOURCE_LINES) for url in urls], table


def _write_table(path: Path, sources: int) -> None:
    rows = (
        f"T{n:07}.mxf,{13 + n % 16}/{1 + n % 12}/{2000 + n // 7 % 20},Channel {n % _CHANNELS},"
        f'Programme {n},"News, part {n % 4}"\n'
        for n in range(sources)
    )
    path.write_text("file,date,channel,title,notes\n" + "".join(rows))


def _warm(store: Path, queries: list[str]) -> np.ndarray:
    """(filters, queries) milliseconds. The filters take turns, each in an open store of its own."""
    archives, times = [Archive(store) for _ in _FILTERS], []
    for query in ("warm", "into", *queries):
        for archive, filters in zip(archives, _FILTERS.values(), strict=True):
            began = time.perf_counter()
            archive.search(query, **filters)
            times.append(1000 * (time.perf_counter() - began))
    return np.reshape(times, (-1, len(_FILTERS)))[2:].T


def _command(store: Path, query: str, filters: dict[str, object]) -> float:
    flags = (f"--{name.replace('_', '-')}={value}" for name, value in filters.items())
    return glyphflow("search", query, "--store", store, "--json", *flags)[0]


if __name__ == "__main__":
    main()
