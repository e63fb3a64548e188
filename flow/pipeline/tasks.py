"""The tasks that Dask runs. Each is idempotent, and leaves the heavy work to a child process."""

import pickle
import socket
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

from flow.errors import ConfigError, GlyphflowError, SourceError, StoreError
from flow.media.sources import NotMedia, Source, Unreachable
from flow.models.weights import model_identity
from flow.pipeline.job import Job, code_digest
from flow.pipeline.settling import has_changed, is_open_for_writing
from flow.pipeline.units import Batch, Footage, Reading, Receipt, Slice, looks_still
from flow.pipeline.workers.processes import Child, Crashed, Hung, Pool
from flow.store.files import open_files
from flow.store.manifest import SegmentEntry
from flow.store.parts import write_part
from flow.store.rejects import Reject
from flow.timing import Timer

_STARTS = 3

_LOCAL_POOLS: WeakValueDictionary[str, Pool] = WeakValueDictionary()
_SHARED_POOL = Pool()  # a worker of a cluster keeps its processes, and their models, between runs


class Refused(GlyphflowError):
    """A worker would not give the results that the client's own code and models give."""


def perform(code: str, payload: bytes) -> Any:
    """The entry of every task. Other code might misread the payload, so that is checked first."""
    if code != code_digest():
        raise _refusal(f"its Glyphflow code ({code_digest()}) is not the client's ({code})")
    task, job, arguments = pickle.loads(payload)
    try:
        if _own_models(job) != job.models:
            raise _refusal("its model files are not the client's")
    except ConfigError as error:
        raise _refusal(str(error)) from None
    return task(job, *arguments)


@lru_cache(maxsize=4)
def _own_models(job: Job) -> dict[str, str]:
    return model_identity(job.settings)


def _refusal(why: str) -> Refused:
    from distributed import get_worker

    return Refused(
        f"worker {get_worker().address} on {socket.gethostname()} is refused: {why}; "
        "install the same version and models everywhere, and restart the workers"
    )


def greet(job: Job) -> None:
    """Nothing beyond the checks that every task gets."""


def try_models(job: Job) -> None:
    """Load the models, to learn of a bad one before the store is touched."""
    with _pool(job).borrow() as child:
        child.call("flow.pipeline.workers.reading:check_models", job.settings)


def read(job: Job, unit: Batch | Slice) -> Receipt:
    """Read a unit, and store its lines as a part."""
    receipt, readings = Receipt(), []
    _check_store(job)
    for source in unit.sources if isinstance(unit, Batch) else [unit.footage.source]:
        outcome = None if has_changed(source) else _read_one(job, unit, source)
        is_faulty = isinstance(outcome, Reject) or (
            isinstance(outcome, Reading) and outcome.piece.record.warnings
        )
        if outcome is None or has_changed(source) or (is_faulty and is_open_for_writing(source)):
            receipt.waiting.append(source.url)
        elif isinstance(outcome, Reject):
            receipt.rejects[source.url] = outcome
        elif isinstance(outcome, Footage):
            receipt.videos.append(outcome)
        else:
            readings.append(outcome)
    timer = Timer()
    if readings:
        with timer("part"):
            contents = [(reading.piece, reading.table) for reading in readings]
            receipt.part = write_part(open_files(job.store), contents)
    receipt.stages = dict(sum((Counter(r.stages) for r in readings), Counter(timer.seconds)))
    return receipt


def build(job: Job, sources: dict[str, list[str]]) -> Any:
    """Build a segment from parts."""
    _check_store(job)
    with _pool(job).borrow() as child:
        return child.call("flow.pipeline.workers.building:build", job.store, sources)


def merge(job: Job, inputs: Sequence[SegmentEntry]) -> Any:
    """Merge segments."""
    with _pool(job).borrow() as child:
        return child.call("flow.pipeline.workers.building:merge_segments", job.store, inputs)


@contextmanager
def using(job: Job, pool: Pool) -> Iterator[None]:
    """Have a job's tasks use these processes, if its Dask worker is in this process."""
    _LOCAL_POOLS[job.name] = pool
    try:
        yield
    finally:
        pool.close()  # Dask cannot stop a task; this does


def _pool(job: Job) -> Pool:
    return _LOCAL_POOLS.get(job.name, _SHARED_POOL)


@lru_cache(maxsize=4)
def _check_store(job: Job) -> None:
    """Once a run. A worker without the mount would quietly write to a folder of its own."""
    if not open_files(job.store).names("manifests"):
        raise StoreError(
            f"{job.store}: the worker on {socket.gethostname()} sees no store here; "
            "the store must be on a shared folder or an object store"
        )


def _read_one(job: Job, unit: Batch | Slice, source: Source) -> Reading | Footage | Reject:
    """Try a few times where the fault may be the moment's rather than the file's."""
    run = job.settings.run
    function, what = ("read_slice", unit) if isinstance(unit, Slice) else ("read_file", source)
    kind = "still" if isinstance(unit, Batch) and looks_still(source) else "video"
    for _ in range(run.tries):
        with _reader(job, kind) as child:
            try:
                name = f"flow.pipeline.workers.reading:{function}"
                outcome: Reading | Footage = child.call(name, job, what, patience=run.hang_seconds)
                return outcome
            except NotMedia as error:
                return Reject("skipped", str(error), source.fingerprint, job.conditions)
            except (Crashed, Unreachable) as error:
                fault = error
            except SourceError as error:
                return Reject("unreadable", str(error), source.fingerprint, job.conditions)
    if isinstance(fault, Unreachable):
        return Reject("transient", str(fault))
    message = f"{source.url}: {fault} (tries: {run.tries})"
    if isinstance(fault, Hung):  # too slow to find out again on every run
        return Reject("unreadable", message, source.fingerprint, job.conditions)
    return Reject("transient", message)


@contextmanager
def _reader(job: Job, kind: str) -> Iterator[Child]:
    """A process that is ready for a kind of source. A death before that is no file's fault."""
    for tries_left in reversed(range(_STARTS)):
        with _pool(job).borrow() as child:
            try:
                if child.prepared.get(kind) != job.name:
                    child.call("flow.pipeline.workers.reading:prepare", job.settings, {kind})
                    child.prepared[kind] = job.name
            except Crashed:
                if not tries_left:
                    raise
            else:
                yield child
                return
