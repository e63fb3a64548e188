"""The scale benchmark's stores: synthetic lines with real ones among them, built once and kept."""

import hashlib
import json
import os
import shutil
import sqlite3
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.scale.lines import Speller
from benchmarks.stores import Entries, entries_of
from flow.numeric.ragged import offsets_of
from flow.store.files import open_files
from flow.store.manifest import SegmentEntry, create_store
from flow.store.segments.segment_writer import Block, write_blocks
from flow.store.snapshot import Snapshot
from flow.store.sources.records import SourceRecord
from flow.store.writer import Writer

MIXED_LINES = 1_000_000
"""The real lines are spread through one segment of at most this many synthetic ones."""

_SEGMENT_LINES = 3_000_000  # what the third round of merging leaves, at the default settings
_SOURCE_LINES = 20
_BLOCK_LINES = 2000


@dataclass(frozen=True)
class Built:
    """A store, and for each of its segments an SQLite table of the lines' likeliest text."""

    store: Path
    databases: list[Path]


def build(work: Path, lines: int, real: Snapshot, speller: Callable[[], Speller]) -> Built:
    """A store of so many synthetic lines and all of `real`. Segments are shared between stores."""
    entries = entries_of(real)
    digest = hashlib.sha256(b"".join(r.url.encode() + t.to_bytes() for r, t in entries)).hexdigest()
    borders = [0, *range(MIXED_LINES, lines, _SEGMENT_LINES), lines]
    store = work / f"lines-{lines}"
    shutil.rmtree(store, ignore_errors=True)
    files, databases = open_files(store), []
    create_store(files, real.manifest.models, real.alphabet)
    for first, last in pairwise(borders):
        folder = work / "segments" / (f"{first}-{last}" + ("" if first else f"-{digest[:8]}"))
        if not (folder / "info.json").exists():
            print(f"Generating lines {first:,} to {last:,}", file=sys.stderr, flush=True)
            _write(folder, _blocks(speller(), first, last, [] if first else entries))
        entry = SegmentEntry(folder.name, json.loads((folder / "info.json").read_text()))
        shutil.copytree(folder / "segment", store / entry.folder, copy_function=os.link)
        with Writer(files) as writer:
            writer.add(entry, [])
        databases.append(folder / "text.sqlite")
    return Built(store, databases)


def _blocks(speller: Speller, first: int, last: int, real: Entries) -> Iterator[Block]:
    starts = range(first, last, _BLOCK_LINES)
    blank = SourceRecord("", "still", 0, "synthetic", "synthetic", 1280, 960)
    for start, shown in zip(starts, np.array_split(range(len(real)), len(starts)), strict=True):
        table = speller.lines(min(_BLOCK_LINES, last - start), np.random.default_rng(start))
        places = np.arange(len(table))
        table.heads["group"] = places % _SOURCE_LINES
        counts = enumerate(np.bincount(places // _SOURCE_LINES).tolist(), start // _SOURCE_LINES)
        yield [(replace(blank, url=f"/synthetic/{n:07}.jpg"), count) for n, count in counts], table
        for record, table in (real[n] for n in shown):
            yield [(record, len(table))], table


def _write(folder: Path, blocks: Iterable[Block]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with closing(sqlite3.connect(folder / "text.sqlite")) as database, database:
        database.execute("create virtual table lines using fts5(text, tokenize = trigram)")
        info = write_blocks(str(folder / "segment"), _copying_text(blocks, database))
        database.execute("insert into lines(lines) values ('optimize')")
    (folder / "info.json").write_text(json.dumps(info.to_json()))


def _copying_text(blocks: Iterable[Block], database: sqlite3.Connection) -> Iterator[Block]:
    """Row n + 1 gets the text of line n."""
    for sources, table in blocks:
        text, offsets = table.text.tobytes(), offsets_of(table.heads["text_bytes"]).tolist()
        rows = ((text[start:end].decode(),) for start, end in pairwise(offsets))
        database.executemany("insert into lines values (?)", rows)
        yield sources, table
