"""What the tasks of real runs cost."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import asdict, dataclass, replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from benchmarks.commands import index_afresh, print_table
from benchmarks.stores import entries_of
from flow.store.segment import merge_segments
from flow.store.segments.merging import copy_segments
from flow.store.snapshot import open_snapshot
from flow.store.writer import add_sources

MEDIA = ("photos", "video")
ROOT = Path(__file__).parents[2]
_MERGED_LINES = 100_000
_NOT_READING = ("plan", "open", "stitch", "invert", "segment", "merge")


@dataclass(frozen=True)
class Costs:
    """Seconds of one worker. Work is a picture, or a second of video."""

    read: float
    """For each work; as are `bytes` and `lines`."""
    bytes: float
    lines: float
    open: float
    """For each byte."""
    stitch: float
    """For each line; as are the rest."""
    invert: float
    segment: float
    merge: float


def _files(data: Path, media: str) -> list[Path]:
    if media == "photos":
        return sorted((data / "svt" / "train").glob("*.jpg"))[:64]
    return [data / "video" / f"captions-{name}.mp4" for name in ("english", "chinese-2")]


def measure(data: Path, work: Path) -> None:
    """Index street photos and subtitled clips with one worker, and keep the costs for later."""
    rows = []
    for media in MEDIA:
        files = _files(data, media)
        report = index_afresh(files, work / media, "--workers", 1)[1]
        stages, done = report["stages"], report["pictures"] or report["video_seconds"]
        size, lines = sum(file.stat().st_size for file in files), report["lines"]
        read = sum(seconds for stage, seconds in stages.items() if stage not in _NOT_READING)
        found = Costs(
            read / done,
            size / done,
            lines / done,
            stages["open"] / size,
            stages.get("stitch", 0.0) / lines,
            *_building(work / media, work / "repeated"),
        )
        (work / f"{media}.json").write_text(json.dumps(asdict(found)))
        each_line = (
            f"{v * 1e6:.0f} µs" for v in (found.stitch, found.invert, found.segment, found.merge)
        )
        rows.append((media, f"{found.read:.3f} s", f"{found.lines:.1f}", *each_line))
    header = "A picture or a second", "Read", "Lines", "Stitch a line", "Invert", "Write", "Merge"
    print_table(header, rows)


def _building(seed: Path, store: Path) -> list[float]:
    """The seconds to invert, write and merge a line, from a store's sources repeated."""
    from flow.store.segments.segment_writer import invert_sources, write_inverted

    entries = entries_of(open_snapshot(seed))
    count = max(_MERGED_LINES * len(entries) // sum(len(table) for _, table in entries), 4)
    repeated = enumerate(islice(cycle(entries), count))
    copies = [(replace(record, url=f"/{number}"), table) for number, (record, table) in repeated]
    shutil.rmtree(store, ignore_errors=True)
    for first in range(4):
        add_sources(store, copies[first::4])
    segments = [(live.segment, []) for live in open_snapshot(store).segments]
    times = [time.process_time()]
    inverted = invert_sources(copies)
    times.append(time.process_time())
    write_inverted(str(store / "written"), [inverted])
    times.append(time.process_time())
    copy_segments(str(store / "merged"), segments)
    times.append(time.process_time())
    return [(b - a) / len(inverted.table) for a, b in zip(times, times[1:], strict=False)]  # noqa: RUF007


def merging(work: Path) -> None:
    """Merge four segments of the photos' lines in both ways. `measure` must have run."""
    _building(work / "photos", store := work / "repeated")
    segments, rows = [(live.segment, []) for live in open_snapshot(store).segments], []
    for name, merge in {"Inverting again": merge_segments, "Copying": copy_segments}.items():
        seconds = []
        for _ in range(3):
            began = time.process_time()
            lines = merge(str(store / "merged"), segments).lines
            seconds.append(time.process_time() - began)
        rows.append((name, f"{lines:,}", f"{statistics.median(seconds) / lines * 1e6:.1f} µs"))
    print_table(("Merge", "Lines", "CPU time a line"), rows)


def two_workers(data: Path, work: Path, release: str | None) -> None:
    """Time whole commands by turns with the release: the median of three, after one to warm up."""
    trees, rows = {"this": ROOT, **({"release": Path(release)} if release else {})}, []
    for media in MEDIA:
        seconds = {name: list[tuple[float, float]]() for name in trees}
        for name, tree in [*trees.items()] * 4:
            seconds[name].append(_index(tree, _files(data.resolve(), media), work / "two-workers"))
        medians = (np.median(each[1:], axis=0) for each in seconds.values())
        rows.append((media, *(f"{wall:.2f} s ({cpu:.2f} s)" for wall, cpu in medians)))
    print_table(("Two workers: wall time (CPU time)", *trees), rows)


def _index(tree: Path, files: list[Path], store: Path) -> tuple[float, float]:
    """The wall and CPU seconds of indexing into a new store, with one checkout's code."""
    shutil.rmtree(store, ignore_errors=True)
    command = [sys.executable, "-m", "flow", "index", *files, "--store", store, "--workers", "2"]
    began, spent = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(command, cwd=tree, check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - spent
