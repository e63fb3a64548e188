"""A simulation: the real scheduler, client and merge policy, and tasks that only take their time.

The workers are real Dask workers too, all in one process. No pixels or lines exist, so storage and
the network cost nothing, but for the client's own commits.
"""

import asyncio
import json
import random
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask
import numpy as np
import psutil
from distributed import Client, Worker

from benchmarks.cluster.costs import Costs
from benchmarks.cluster.listing import made_up
from benchmarks.commands import print_table
from flow.config import load_settings
from flow.media.listing.contents import Listing
from flow.pipeline import tasks
from flow.pipeline.events import Advanced, Event
from flow.pipeline.job import Job
from flow.pipeline.losses import Losses
from flow.pipeline.results import Built, Packed, Tally
from flow.pipeline.run import index
from flow.pipeline.units import Batch, Probe, ProbedVideo, Receipt, Slice
from flow.store.files import fresh_name, open_files
from flow.store.manifest import FORMAT, SegmentEntry, latest_manifest
from flow.store.parts import Part, Piece
from flow.store.records import SourceRecord
from flow.store.reports import load_reports

_HOST = "127.0.0.1"
_VIDEO_SECONDS = 600.0
_WARM_UP_SHARE = 0.3
# What a worker does by itself would run on its own machine. Its heartbeats are kept.
_QUIET_WORKERS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.tick.interval": "1h",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.tick.limit": "2h",
}


class _TimeIsUp(Exception):
    pass


def simulate(work: Path, media: Sequence[str], workers: int, threads: int, seconds: float) -> None:
    """Stop each run after so long, and say how busy its workers were once it was under way."""
    rows = [_run(work, each, workers, threads, seconds) for each in media]
    header = "Simulated", "Workers", "Busy", "Units a second", "Segments built, merges, live"
    print_table((*header, "Most merges at once", "CPU: scheduler, client, all workers"), rows)


def _run(work: Path, media: str, workers: int, threads: int, seconds: float) -> tuple[object, ...]:
    file, store, log = work / "scheduler.json", work / "simulated", work / "tasks.jsonl"
    file.unlink(missing_ok=True)
    shutil.rmtree(store, ignore_errors=True)
    costs = Costs(**json.loads((work / f"{media}.json").read_text()))
    scheduler = ["dask", "scheduler", "--host", _HOST, "--port", "0", "--no-dashboard"]
    scheduler += ["--dashboard-address", f"{_HOST}:0", "--scheduler-file", file]
    crew = [__name__, file, work / f"{media}.json", log, workers // threads, threads]
    processes = [
        psutil.Popen([sys.executable, "-m", *map(str, command)], stderr=subprocess.DEVNULL)
        for command in (scheduler, crew)
    ]
    watched, marks = [processes[0], psutil.Process(), processes[1]], list[list[float]]()

    def follow(event: Event) -> None:
        """Note the time and the CPU times at the start, after the warm-up, and at the end."""
        share = (0, _WARM_UP_SHARE, 1)[len(marks)]
        if isinstance(event, Advanced) and (
            not marks or time.time() > marks[0][0] + share * seconds
        ):
            marks.append([time.time(), *(sum(p.cpu_times()[:2]) for p in watched)])
            if share == 1:
                raise _TimeIsUp

    a_file = 1 if media == "photos" else _VIDEO_SECONDS
    count = round(3 * workers * seconds / costs.read / a_file) + 4 * workers  # it never runs out
    listing = made_up(range(count), "jpg" if a_file == 1 else "mp4", round(costs.bytes * a_file))
    try:
        with Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers // threads, timeout=300)
        with (
            patch("flow.pipeline.run.begin_listing", lambda *_: (Listing(), listing)),
            suppress(_TimeIsUp),
        ):
            index(
                "/archive",
                store,
                load_settings(None, {"run.scheduler": str(file)}),
                on_event=follow,
            )
    finally:
        for process in processes:
            process.kill()
            process.wait()
    (began, *before), (ended, *after) = marks[1:]
    spans = [
        json.loads(line) for line in log.read_text().splitlines(keepends=True) if line[-1] == "\n"
    ]
    busy = sum(max(min(end, ended) - max(start, began), 0) for _, start, end in spans)
    units = sum(stage == "read" and began <= end < ended for stage, _, end in spans)
    merges = np.array([span for stage, *span in spans if stage == "merge"]).reshape(-1, 2)
    at_once = max(
        (np.sum((merges[:, 0] <= t) & (t < merges[:, 1])) for t in merges[:, 0]), default=0
    )
    report, window = load_reports(open_files(store))[0], ended - began
    live = len(latest_manifest(open_files(store)).segments)
    loads = ", ".join(f"{(b - a) / window:.0%}" for a, b in zip(before, after, strict=True))
    share, counts = (
        f"{busy / window / workers:.1%}",
        f"{report['segments']}, {report['merges']}, {live}",
    )
    return media, f"{workers:,}", share, f"{units / window:.0f}", counts, at_once, loads


class _Pretence:
    """Stands in for the tasks' child processes. Each takes from half to 1.5 times its mean."""

    def __init__(self, costs: Costs, log: str) -> None:
        self._costs, self._log = costs, open(log, "w", buffering=1)  # noqa: SIM115

    def read(self, job: Job, unit: Probe | Batch | Slice) -> Receipt:
        Losses(job).begin_unit()
        if isinstance(unit, Probe):
            self._take("open", self._costs.open * sum(s.size for s in unit.sources))
            sources = [replace(s, content=f"{hash(s.url):064x}") for s in unit.sources]
            records = [(source, self._record(job, source)) for source in sources]
            return Receipt(
                opened=[ProbedVideo(s, r, True) if r.duration else s for s, r in records]
            )
        self._take("read", self._costs.read * unit.work)
        span = (unit.start, unit.end) if isinstance(unit, Slice) else ()
        lines = round(self._costs.lines * unit.work / len(unit.sources))
        pieces = tuple(Piece(self._record(job, source), lines, *span) for source in unit.sources)
        return Receipt(Part(f"parts/{fresh_name()}.part", pieces))

    def build(self, job: Job, stage: str, inputs: Sequence[Any]) -> Packed | Built:
        """A tally's `stages` carry its number of lines."""
        if stage == "merge":
            tally = Tally(stages=Counter(lines=sum(entry.info["lines"] for entry in inputs)))
            sources = sum(entry.live_sources for entry in inputs)
        else:
            tally = Tally.of(
                each.tally if isinstance(each, Packed) else _of(each) for each in inputs
            )
            tally.records = tally.records[-1:] if stage == "stitch" else tally.records
            sources = len(tally.records)
        with Losses(job).attempt(stage):
            self._take(stage, getattr(self._costs, stage) * (lines := tally.stages["lines"]))
        if stage in ("stitch", "invert"):
            return Packed(tally)
        # As long an entry as a real segment has, for the client writes it with every commit.
        objects = {f"evidence/c.{n}.0": [10**7, "0" * 16] for n in range(25 + lines // 40_000)}
        info = {"lines": lines, "sources": sources, "format": FORMAT, "objects": objects}
        entry = SegmentEntry(fresh_name(), info)
        (folder := Path(job.store, entry.folder)).mkdir(parents=True)
        (folder / "zarr.json").touch()
        return Built(tally, entry, tuple(inputs) if stage == "merge" else ())

    def _record(self, job: Job, source: Any) -> SourceRecord:
        is_video = source.url.endswith(".mp4")
        kind, seconds = ("video", _VIDEO_SECONDS) if is_video else ("still", None)
        facts = source.size, source.fingerprint, job.recipes[kind], 1280, 720, seconds
        return SourceRecord(source.url, kind, *facts, content=source.content)

    def _take(self, stage: str, seconds: float) -> None:
        seconds *= random.uniform(0.5, 1.5)
        self._log.write(json.dumps([stage, time.time(), time.time() + seconds]) + "\n")
        time.sleep(seconds)


def _of(part: Part) -> Tally:
    lines = Counter(lines=sum(piece.lines for piece in part.pieces))
    return Tally([piece.record for piece in part.pieces], parts=[part.name], stages=lines)


async def _work(file: str, costs: str, log: str, count: str, threads: str) -> None:
    pretence = _Pretence(Costs(**json.loads(Path(costs).read_text())), log)
    tasks.read, tasks.build = pretence.read, pretence.build
    options = {"host": _HOST, "dashboard_address": None, "memory_limit": 0, "silence_logs": 50}
    with dask.config.set(_QUIET_WORKERS):
        workers = [
            await Worker(scheduler_file=file, nthreads=int(threads), **options)
            for _ in range(int(count))
        ]
        await workers[0].finished()


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    asyncio.run(_work(*sys.argv[1:]))
