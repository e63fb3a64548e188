"""Time `glyphflow index` over very many files, none of which has changed."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from benchmarks.commands import glyphflow, index_afresh, print_table
from benchmarks.stores import entries_of
from flow.media.listing.sources import list_sources
from flow.store.snapshot import open_snapshot
from flow.store.writer import add_sources

_DISTINCT = 100  # pictures; each folder has a copy of each
_SEGMENTS = 3


def unchanged_rerun(work: Path, files: int, words: Sequence[str]) -> None:
    """Only the first folder is really read. Each copy is stored with its original's lines."""
    media, seed, store = work / f"media-{files}", work / "seed", work / "store"
    _write_pictures(media, files, words)
    index_afresh([media / "0000"], seed)
    snapshot = open_snapshot(seed)
    originals = {Path(record.url).name: (record, table) for record, table in entries_of(snapshot)}
    entries = []
    for source in list_sources([media]).sources:
        record, table = originals[Path(source.url).name]
        entries.append((replace(record, url=source.url, fingerprint=source.fingerprint), table))
    shutil.rmtree(store, ignore_errors=True)
    for first in range(_SEGMENTS):
        add_sources(store, entries[first::_SEGMENTS], snapshot.manifest.models, snapshot.alphabet)
    rows = []
    for options in ((), ("--prune",)):
        seconds, output = glyphflow("index", media, "--store", store, "--json", *options)
        report = json.loads(output)
        name = " ".join(("index", *options))
        rows.append(
            (f"`{name}`", f"{report['unchanged']:,}", report["indexed"], f"{seconds:.1f} s")
        )
    print_table(("Rerun", "Files unchanged", "Files read", "Wall time"), rows)


def _write_pictures(media: Path, files: int, words: Sequence[str]) -> None:
    first = media / "0000"
    if not (first / f"{_DISTINCT - 1}.png").exists():
        first.mkdir(parents=True, exist_ok=True)
        for number, word in enumerate(words[:_DISTINCT]):
            picture = Image.new("L", (224, 48), "white")
            ImageDraw.Draw(picture).text((112, 24), word, "black", ImageFont.load_default(22), "mm")
            picture.save(first / f"{number}.png")
    for number in range(_DISTINCT, files):
        copy = media / f"{number // _DISTINCT:04}" / f"{number % _DISTINCT}.png"
        if not copy.exists():
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(first / copy.name, copy)
