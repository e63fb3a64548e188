"""What a very large archive costs the client, before and without any reading."""

import json
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import psutil

from benchmarks.cluster.costs import ROOT
from benchmarks.commands import print_table
from flow.config import Settings
from flow.media.listing.contents import Listing
from flow.media.sources import Source
from flow.models.weights import model_alphabet, model_identity
from flow.pipeline.job import Job
from flow.pipeline.run import index
from flow.store.files import open_files
from flow.store.manifest import create_store
from flow.store.segments.segment_writer import write_blocks
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.store.writer import Writer, new_segment

_SEGMENT_SOURCES = 400_000  # of ten lines each, as the fourth round of merging leaves them
_FOLDER_FILES = 1000


def made_up(numbers: range, ending: str = "jpg", size: int = 3_000_000) -> Iterator[Source]:
    """The files of an archive that does not exist, in folders of a thousand."""
    for n in numbers:
        url = f"/archive/collections/photographs/{n // _FOLDER_FILES:05}/IMG_{n % _FOLDER_FILES:04}"
        yield Source(f"{url}.{ending}", size, f"{size}-{1_600_000_000_000_000_000 + n}", 1.6e9)


def idle_rerun(work: Path, count: int) -> None:
    """The real run and store, in a process of its own. Only the listing is made up."""
    store = work / f"sources-{count}"
    _fill(store, count)
    command = [sys.executable, "-m", __name__, str(store), str(count)]
    unchanged, seconds, peak = json.loads(subprocess.check_output(command))
    row = f"{unchanged:,}", f"{seconds:.0f} s", f"{peak / 1e6:.0f} MB"
    print_table(("Unchanged sources", "Wall time", "Peak memory (RSS)"), [row])


def _fill(store: Path, count: int) -> None:
    """Store so many sources without lines. It goes on from where it was stopped."""
    files, settings = open_files(store), Settings()
    job = Job(files.url, settings, model_identity(settings))
    create_store(files, job.models, model_alphabet(settings))

    def blocks(numbers: range) -> Iterator[tuple[list[tuple[SourceRecord, int]], LineTable]]:
        sources, shape = made_up(numbers), (job.recipes["still"], 4000, 3000)
        while some := list(islice(sources, 2048)):
            facts = {"date": "2020-09-13T12:26:40", "date_from": "exif"}
            records = (
                SourceRecord(
                    s.url,
                    "still",
                    s.size,
                    s.fingerprint,
                    *shape,
                    **facts,
                    content=f"{hash(s.url):064x}",
                )
                for s in some
            )
            yield [(record, 0) for record in records], LineTable.from_lines([])

    with Writer(files) as writer:
        stored = sum(entry.live_sources for entry in writer.manifest.segments)
        for first in range(stored, count, _SEGMENT_SOURCES):
            numbers = range(first, min(first + _SEGMENT_SOURCES, count))
            writer.add(new_segment(files, partial(write_blocks, blocks=blocks(numbers))), [])


def _rerun(store: str, count: int) -> None:
    with patch("flow.pipeline.run.begin_listing", lambda *_: (Listing(), made_up(range(count)))):
        report = index("/archive", store)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(json.dumps([report.unchanged, report.seconds, peak]))


def first_unit(data: Path, work: Path, count: int, release: str | None) -> None:
    """The real command over a real tree, until it has read its first unit.

    Only the first folder has pictures. The other files are empty, for the run never gets to them.
    """
    tree, words = work / f"tree-{count}", sorted((data / "iiit5k").rglob("*.png"))[:_FOLDER_FILES]
    for number in range(count // _FOLDER_FILES):
        if not (folder := tree / f"{number:05}").joinpath(f"{_FOLDER_FILES - 1}.png").exists():
            folder.mkdir(parents=True, exist_ok=True)
            for place, word in enumerate(words):
                (folder / f"{place}.png").write_bytes(b"" if number else word.read_bytes())
    rows = []
    for name, root in {"this": ROOT, **({"release": Path(release)} if release else {})}.items():
        shutil.rmtree(store := work / "first-unit", ignore_errors=True)
        command = [sys.executable, "-m", "flow", "index", tree, "--store", store, "--workers", "2"]
        began, run = time.perf_counter(), psutil.Popen(command, cwd=root, stderr=subprocess.DEVNULL)
        while run.poll() is None and not any(store.glob("parts/*.part")):
            time.sleep(0.02)
        seconds, memory = time.perf_counter() - began, run.memory_info().rss
        run.terminate()
        run.wait()
        rows.append((name, f"{seconds:.1f} s", f"{memory / 1e6:.0f} MB"))
    print_table((f"{count:,} files", "The first unit is read and stored", "The client has"), rows)


if __name__ == "__main__":
    _rerun(sys.argv[1], int(sys.argv[2]))
