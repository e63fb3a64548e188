"""A simulation: the real scheduler, client and merge policy, and tasks that only take their time.

No pixels or lines exist, so storage and the network cost nothing, but for the client's own commits.
"""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
from distributed import Client

from benchmarks.cluster.costs import Costs
from benchmarks.cluster.listing import made_up
from benchmarks.cluster.workers import HOST, VIDEO_SECONDS, Crew
from benchmarks.commands import print_table
from flow.cli.indexing import start_lightly
from flow.config import load_settings
from flow.media.listing.contents import Listing
from flow.pipeline.events import Advanced, Event
from flow.pipeline.run import index
from flow.store.files import open_files
from flow.store.manifest import latest_manifest
from flow.store.reports import load_reports

_WARM_UP_SHARE = 0.3


class _TimeIsUp(Exception):
    pass


def simulate(work: Path, media: Sequence[str], workers: int, seconds: float) -> None:
    """Stop each run after so long, and say how busy its workers were once it was under way."""
    start_lightly()  # as the command's client does
    rows = [_run(work, each, workers, seconds) for each in media]
    header = "Simulated", "Workers", "Busy", "Units a second", "Segments built, merges, live"
    print_table((*header, "Most merges at once", "CPU: scheduler, client, all workers"), rows)


def _run(work: Path, media: str, workers: int, seconds: float) -> tuple[object, ...]:
    file, store, log = work / "scheduler.json", work / "simulated", work / "tasks.jsonl"
    file.unlink(missing_ok=True)
    shutil.rmtree(store, ignore_errors=True)
    costs = Costs(**json.loads((work / f"{media}.json").read_text()))
    scheduler = ["dask", "scheduler", "--host", HOST, "--port", "0", "--no-dashboard"]
    scheduler += ["--dashboard-address", f"{HOST}:0", "--scheduler-file", file]
    processes = [psutil.Popen([sys.executable, "-m", *scheduler], stderr=subprocess.DEVNULL)]
    marks = list[list[float]]()

    def follow(event: Event) -> None:
        """Note the time and the CPU times at the start, after the warm-up, and at the end."""
        share = (0, _WARM_UP_SHARE, 1)[len(marks)]
        if isinstance(event, Advanced) and (
            not marks or time.time() > marks[0][0] + share * seconds
        ):
            marks.append(
                [
                    time.time(),
                    *(
                        sum(p.cpu_times()[:2])
                        for p in (processes[0], psutil.Process(), processes[1])
                    ),
                ]
            )
            if share == 1:
                raise _TimeIsUp

    a_file = 1 if media == "photos" else VIDEO_SECONDS
    count = round(3 * workers * seconds / costs.read / a_file) + 4 * workers  # it never runs out
    listing = made_up(range(count), "jpg" if a_file == 1 else "mp4", round(costs.bytes * a_file))
    try:
        with Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            crew = client.scheduler.address, work / f"{media}.json", log, str(workers)
            processes.append(psutil.Popen([sys.executable, "-m", Crew.__module__, *crew]))
            while len(client.nthreads()) < workers and processes[1].poll() is None:
                time.sleep(1)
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
        for process in reversed(processes):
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
