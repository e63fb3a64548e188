"""Stand-ins for a thousand one-thread Dask workers, light enough for one processor.

Each registers, beats, runs one task at a time by priority, gives up tasks that are stolen, and
serves results, all by Dask's own protocol. They share their results, so nothing is transferred.
"""

import asyncio
import gc
import json
import pickle
import random
import resource
import sys
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dask.sizeof import sizeof
from distributed import Worker
from distributed.comm import Comm, CommClosedError, connect, listen
from distributed.core import ConnectionPool
from distributed.protocol import to_serialize
from distributed.versions import get_versions

from benchmarks.cluster.costs import Costs
from flow.media.sources import Source
from flow.pipeline.dispatch import tasks
from flow.pipeline.dispatch.results import Built, Packed, Tally
from flow.pipeline.job import Job
from flow.pipeline.planning.units import Batch, Probe, ProbedVideo, Receipt, Slice
from flow.store.files import fresh_name
from flow.store.manifest import FORMAT, SegmentEntry
from flow.store.runs.parts import Part, Piece
from flow.store.sources.records import SourceRecord

HOST = "127.0.0.1"
VIDEO_SECONDS = 600.0


class Pretence:
    """Gives at once what a task would give, and notes in `took` how long that should take."""

    def __init__(self, costs: Costs) -> None:
        self._costs, self.took = costs, ("greet", 0.0)

    def read(self, job: Job, unit: Probe | Batch | Slice) -> Receipt:
        if isinstance(unit, Probe):
            self.took = "open", self._costs.open * sum(source.size for source in unit.sources)
            sources = [replace(s, content=f"{hash(s.url):064x}") for s in unit.sources]
            is_video = sources[0].url.endswith(".mp4")
            return Receipt(
                opened=[ProbedVideo(s, _record(job, s), True) if is_video else s for s in sources]
            )
        self.took = "read", self._costs.read * unit.work
        span = (unit.start, unit.end) if isinstance(unit, Slice) else ()
        lines = round(self._costs.lines * unit.work / len(unit.sources))
        pieces = tuple(Piece(_record(job, source), lines, *span) for source in unit.sources)
        return Receipt(Part(f"parts/{fresh_name()}.part", pieces))

    def build(self, job: Job, stage: str, inputs: Sequence[Any]) -> Packed | Built:
        """A tally's `stages` carry its number of lines."""
        if stage == "merge":
            tally = Tally(stages=Counter(lines=sum(entry.info["lines"] for entry in inputs)))
            sources = sum(entry.live_sources for entry in inputs)
        else:
            tally = Tally.of(
                each.tally if isinstance(each, Packed) else _tally(each) for each in inputs
            )
            tally.records = tally.records[-1:] if stage == "stitch" else tally.records
            sources = len(tally.records)
        self.took = stage, getattr(self._costs, stage) * (lines := tally.stages["lines"])
        if stage in ("stitch", "invert"):
            return Packed(tally)
        # As long an entry as a real segment has, for the client writes it with every commit.
        objects = {f"evidence/c.{n}.0": [10**7, "0" * 16] for n in range(25 + lines // 40_000)}
        info = {"lines": lines, "sources": sources, "format": FORMAT, "objects": objects}
        entry = SegmentEntry(fresh_name(), info)
        (folder := Path(job.store, entry.folder)).mkdir(parents=True)
        (folder / "zarr.json").touch()
        return Built(tally, entry, tuple(inputs) if stage == "merge" else ())


def _record(job: Job, source: Source) -> SourceRecord:
    kind, seconds = ("video", VIDEO_SECONDS) if source.url.endswith(".mp4") else ("still", None)
    facts = source.size, source.fingerprint, job.recipes[kind], 1280, 720, seconds
    return SourceRecord(source.url, kind, *facts, content=source.content)


def _tally(part: Part) -> Tally:
    lines = Counter(lines=sum(piece.lines for piece in part.pieces))
    return Tally([piece.record for piece in part.pieces], parts=[part.name], stages=lines)


class Crew:
    """All the workers of a scheduler. Each task takes from half to 1.5 times its mean."""

    def __init__(self, address: str, costs: Costs, log: str) -> None:
        self._address, self._pretence, self._results = address, Pretence(costs), {}
        self._log = open(log, "w", buffering=1)  # noqa: SIM115
        tasks.read, tasks.build = self._pretence.read, self._pretence.build

    async def work(self, count: int) -> None:
        async with Worker(self._address, host=HOST, dashboard_address=None) as real:
            self._metrics = await real.get_metrics()
        self._scheduler, self._versions = (await ConnectionPool())(self._address), get_versions()
        async with asyncio.TaskGroup() as group:
            for _ in range(count):
                name, stream = await self._register()
                ready, woken = dict[Any, dict[str, Any]](), asyncio.Event()
                group.create_task(self._beat(name))
                group.create_task(self._obey(stream, ready, woken))
                group.create_task(self._compute(stream, ready, woken))

    async def _register(self) -> tuple[str, Comm]:
        name = (await listen(f"tcp://{HOST}:0", self._serve)).contact_address
        stream = await connect(self._address)
        about = {"address": name, "name": name, "server_id": name, "stimulus_id": name, "pid": 0}
        about |= {"status": "running", "nthreads": 1, "memory_limit": 0, "nanny": None}
        about |= {"resources": {}, "services": {}, "extra": {}, "local_directory": ""}
        about |= {"now": time.time(), "versions": self._versions, "metrics": self._metrics}
        await stream.write({"op": "register-worker", "reply": False, **about})
        await stream.read()
        return name, stream

    async def _beat(self, name: str) -> None:
        await asyncio.sleep(random.uniform(0, 5))
        while True:
            facts = {"address": name, "now": time.time(), "metrics": self._metrics}
            answer = await self._scheduler.heartbeat_worker(**facts, executing={})
            await asyncio.sleep(answer["heartbeat-interval"])

    async def _obey(self, stream: Comm, ready: dict[Any, Any], woken: asyncio.Event) -> None:
        while True:
            for order in await stream.read():
                if order["op"] == "compute-task":
                    ready[order["key"]] = order
                    woken.set()
                elif order["op"] == "steal-request":
                    state = "ready" if ready.pop(order["key"], None) else "executing"
                    await stream.write([order | {"op": "steal-response", "state": state}])
                elif order["op"] == "free-keys":
                    for key in order["keys"]:
                        self._results.pop(key, None)

    async def _compute(self, stream: Comm, ready: dict[Any, Any], woken: asyncio.Event) -> None:
        while True:
            while not ready:
                woken.clear()
                await woken.wait()
            order = ready.pop(key := min(ready, key=lambda key: ready[key]["priority"]))
            self._pretence.took = "greet", 0.0
            result = order["run_spec"]({need: self._results[need] for need in order["who_has"]})
            stage, seconds = self._pretence.took
            await self._scheduler.get_metadata(keys=[key], default={})  # as `Losses` does
            await self._scheduler.set_metadata(keys=[key], value={stage: 1})
            start, seconds = time.time(), seconds * random.uniform(0.5, 1.5)
            self._log.write(json.dumps([stage, start, start + seconds]) + "\n")
            await asyncio.sleep(seconds)
            if stage not in ("open", "read"):
                await self._scheduler.set_metadata(keys=[key], value={})
            self._results[key] = result
            done = {name: order[name] for name in ("key", "run_id", "stimulus_id")}
            done |= {"nbytes": sizeof(result), "type": pickle.dumps(object), "typename": "object"}
            done |= {"startstops": [{"action": "compute", "start": start, "stop": time.time()}]}
            await stream.write([{"op": "task-finished", "metadata": {}, "thread": 0, **done}])

    async def _serve(self, comm: Comm) -> None:
        try:
            while True:
                keys = (await comm.read())["keys"]
                await comm.write(
                    {"status": "OK", "data": {k: to_serialize(self._results[k]) for k in keys}}
                )
                await comm.read()
        except CommClosedError:
            comm.abort()


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    gc.set_threshold(1_000_000)  # a collection here would stop all the workers at once
    address, costs, log, count = sys.argv[1:]
    asyncio.run(Crew(address, Costs(**json.loads(Path(costs).read_text())), log).work(int(count)))
