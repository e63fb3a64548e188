"""Measure what a unit costs each part of a cluster, and project to clusters too large to run."""

import asyncio
import json
import math
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path

import dask
import psutil
from distributed import Worker
from distributed.scheduler import heartbeat_interval
from PIL import Image

from benchmarks.commands import print_table
from benchmarks.stores import entries_of
from flow.config import Settings, load_settings
from flow.pipeline.compact import compact
from flow.pipeline.run import Report, index
from flow.store.snapshot import open_snapshot
from flow.store.writer import add_sources

_HOST = "127.0.0.1"
_EMPTY_UNITS = 600
_IDLE_WORKERS, _IDLE_SECONDS = 50, 5
_MERGED_LINES = 100_000


@dataclass(frozen=True)
class Workload:
    """What a full unit of some kind of media holds and costs."""

    name: str
    measure: str
    amount: float
    """Of `measure`."""
    seconds: float
    """Of one worker, its share of building segments included."""
    lines: float


@dataclass(frozen=True)
class Overheads:
    """CPU seconds of the parts that there is only one of, and of a worker's own Dask process."""

    scheduler: float
    client: float
    worker: float
    heartbeat: float
    merged_line: float


class _Cluster:
    """A real scheduler with one real worker. This process is the client."""

    def __init__(self, work: Path, scheduler: psutil.Popen, worker: psutil.Popen) -> None:
        self.scheduler, self.worker = scheduler, worker
        self.file, self.store = work / "scheduler.json", work / "store"

    def index(self, sources: list[Path], **run: int) -> Report:
        shutil.rmtree(self.store, ignore_errors=True)
        overrides = {f"run.{k}": v for k, v in {"scheduler": str(self.file), **run}.items()}
        return index(sources, self.store, load_settings(overrides=overrides))


@contextmanager
def _cluster(work: Path) -> Iterator[_Cluster]:
    (file := work / "scheduler.json").unlink(missing_ok=True)
    common = ["--scheduler-file", file, "--host", _HOST, "--no-dashboard"]
    common += ["--dashboard-address", f"{_HOST}:0"]
    processes = [
        psutil.Popen([sys.executable, "-m", "dask", *own, *common], stderr=subprocess.DEVNULL)
        for own in (["scheduler", "--port", "0"], ["worker", "--nthreads", "1", "--no-nanny"])
    ]
    try:
        yield _Cluster(work, *processes)
    finally:
        for process in reversed(processes):
            with suppress(psutil.NoSuchProcess):
                process.kill()
                process.wait()


def sizing(data: Path, film: Path, work: Path) -> None:
    """Print the measured costs, then the projection."""
    work.mkdir(parents=True, exist_ok=True)
    photos = sorted((data / "svt" / "train").glob("*.jpg"))[:25]
    clips = [data / "video" / f"captions-{name}.mp4" for name in ("english", "chinese-2")]
    with _cluster(work) as cluster:
        cluster.index([photos[0], clips[0]], connect_seconds=120)  # loads the models
        workloads = [
            _workload("Generated films", cluster.index([film])),
            _workload("Subtitled 720p clips", cluster.index(clips)),
            _workload("Street photos", cluster.index(photos)),
        ]
        merged_line = _merge_cost(cluster.store, work / "merged")
        costs = Overheads(*_unit_costs(cluster, work), _heartbeat_cost(cluster), merged_line)
        memory = sum(p.memory_info().rss for p in [cluster.worker, *cluster.worker.children()])
    rows = [
        *(
            (f"{w.name}: a unit of {w.amount:.0f} {w.measure}", "worker", f"{w.seconds:.2f} s")
            for w in workloads
        ),
        ("Any unit: running the task, storing its part", "worker", f"{costs.worker * 1e3:.1f} ms"),
        ("Any unit", "scheduler", f"{costs.scheduler * 1e3:.2f} ms"),
        ("Any unit", "client", f"{costs.client * 1e3:.2f} ms"),
        ("A worker's heartbeat", "scheduler", f"{costs.heartbeat * 1e3:.2f} ms"),
        ("Merging a line", "one worker", f"{costs.merged_line * 1e6:.1f} µs"),
        ("Memory with its reader and builder (RSS)", "worker", f"{memory / 1e6:,.0f} MB"),
    ]
    print_table(("Measured", "Costs the", "Cost"), rows)
    header = ("Projection, not measured", "Workers", "Units a second", "Reads in an hour")
    print_table(
        (*header, "Scheduler busy", "Client busy", "Merging busy"),
        [project(workload, count, costs) for workload in workloads for count in (100, 1000)],
    )


def project(workload: Workload, workers: int, costs: Overheads) -> tuple[str, ...]:
    """A row of the table. Whatever would be more than fully busy slows the rest to its pace."""
    run = Settings().run
    rewrites = int(math.log(run.segment_lines / run.publish_lines, run.merge_factor))
    merging = workload.lines * rewrites * costs.merged_line
    beating = workers / heartbeat_interval(workers) * costs.heartbeat
    rate = min(
        workers / (workload.seconds + costs.worker + merging),
        (1 - beating) / costs.scheduler,
        1 / costs.client,
        1 / merging,
    )
    is_video = workload.measure == "seconds"
    hourly = rate * workload.amount * (1 if is_video else 3600)
    busy = (rate * costs.scheduler + beating, rate * costs.client, rate * merging)
    reads = f"{float(f'{hourly:.2g}'):,.0f} {'hours' if is_video else workload.measure}"
    return workload.name, f"{workers:,}", f"{rate:.0f}", reads, *(f"{b:.0%}" for b in busy)


def _workload(name: str, report: Report) -> Workload:
    run = Settings().run
    measure, done, full = ("seconds", report.video_seconds, run.unit_seconds)
    if report.pictures:
        measure, done, full = ("pictures", report.pictures, run.unit_images)
    seconds = sum(spent for stage, spent in report.stages.items() if stage != "plan")
    return Workload(name, measure, full, seconds * full / done, report.lines * full / done)


def _cpu(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def _unit_costs(cluster: _Cluster, work: Path) -> list[float]:
    """From a run whose units are one blank picture each, so that there are many."""
    (blanks := work / "blanks").mkdir(exist_ok=True)
    for number in range(_EMPTY_UNITS):
        Image.new("L", (32, 32)).save(blanks / f"{number}.png")
    processes = cluster.scheduler, psutil.Process(), cluster.worker
    before = [_cpu(process) for process in processes]
    units = cluster.index([blanks], unit_images=1).units
    return [(_cpu(process) - was) / units for process, was in zip(processes, before, strict=True)]


def _heartbeat_cost(cluster: _Cluster) -> float:
    """From idle workers in this process. The scheduler's own idling is charged to them too."""
    address = json.loads(cluster.file.read_text())["address"]
    options = {"host": _HOST, "dashboard_address": f"{_HOST}:0", "nthreads": 1, "silence_logs": 50}

    async def idle() -> float:
        async with AsyncExitStack() as stack:
            for _ in range(_IDLE_WORKERS - 1):
                await stack.enter_async_context(Worker(address, **options))
            await asyncio.sleep(1)  # each learns its new interval from a heartbeat's answer
            before = _cpu(cluster.scheduler)
            await asyncio.sleep(_IDLE_SECONDS)
            return _cpu(cluster.scheduler) - before

    with dask.config.set({"distributed.worker.profile.enabled": False}):
        spent = asyncio.run(idle())
    return float(spent / (_IDLE_SECONDS * _IDLE_WORKERS / heartbeat_interval(_IDLE_WORKERS)))


def _merge_cost(seed: Path, store: Path) -> float:
    """From four segments that repeat a store's sources under new names."""
    entries = entries_of(open_snapshot(seed))
    count = _MERGED_LINES * len(entries) // sum(len(table) for _, table in entries)
    copies = [
        (replace(record, url=f"/{number}"), table)
        for number, (record, table) in enumerate(islice(cycle(entries), count))
    ]
    shutil.rmtree(store, ignore_errors=True)
    for first in range(4):
        add_sources(store, copies[first::4])
    began = time.process_time()
    compact(store)
    return (time.process_time() - began) / sum(len(table) for _, table in copies)
