"""Have a child process do a task's work, and tell whose fault it is when that fails."""

from collections.abc import Iterator, Set
from contextlib import contextmanager
from typing import Any

from flow.dates import unstated
from flow.errors import GlyphflowError, SourceError
from flow.media.sources import NotMedia, Source, Unreachable
from flow.pipeline.job import Job
from flow.pipeline.units import Batch, PieceLines, ProbedVideo, Slice, looks_still
from flow.pipeline.workers.processes import Child, Crashed, Hung, Pool
from flow.store.logs import keep_log
from flow.store.rejects import Reject
from flow.urls import is_remote

_READING, _BUILDING, _DATING = (f"{__package__}.{m}" for m in ("reading", "building", "dating"))
_STARTS = 3
_LOADING_SECONDS = 600  # more than `run.hang_seconds`, for imports and compiling give no sign

_LOCAL_POOLS: dict[str, Pool] = {}
_SHARED_POOL = Pool()  # a worker of a cluster keeps its processes, and their models, between runs


@contextmanager
def local_pool(job: Job) -> Iterator[None]:
    """Give a job processes of its own, if its Dask worker is in this process, and end them."""
    _LOCAL_POOLS[job.name] = Pool()
    try:
        yield
    finally:
        _LOCAL_POOLS.pop(job.name).close()  # Dask cannot stop a task; this does


def start_early(job: Job, count: int, kinds: Set[str]) -> None:
    """Have so many processes load what these kinds of source need, while Dask starts."""
    _pool(job).grow(count, f"{_READING}:prepare", job, kinds)


def try_models(job: Job) -> None:
    """Load the models, to learn of a bad one before the store is touched."""
    with _logged(job, "models"), _pool(job).borrow() as child:
        child.call(f"{_READING}:check_models", job, patience=_loading_seconds(job))


def read(job: Job, unit: Batch | Slice, source: Source) -> PieceLines | ProbedVideo | Reject:
    """Try a few times where the fault may be the moment's rather than the file's."""
    run = job.settings.run
    function, what = ("read_slice", unit) if isinstance(unit, Slice) else ("read_file", source)
    kind = "still" if isinstance(unit, Batch) and looks_still(source) else "video"
    for _ in range(run.tries):
        with _prepared(job, _READING, kind) as child:
            try:
                return child.call(f"{_READING}:{function}", job, what, patience=run.hang_seconds)
            except NotMedia as error:
                return Reject("skipped", str(error), source.fingerprint, job.conditions)
            except (Crashed, Unreachable) as error:
                fault = error
            except SourceError as error:
                return Reject("unreadable", str(error), source.fingerprint, job.conditions)
    if isinstance(fault, Unreachable):
        return Reject("transient", str(fault))
    log = keep_log(job.store, source.url, fault.log)
    message = f"{source.url}: {fault} (tries: {run.tries}){log}"
    # A decoder that loops is too slow to find out again on every run. One that only waits, for a
    # network or a disk, says nothing about the file.
    if isinstance(fault, Hung) and fault.was_busy and not is_remote(source.url):
        return Reject("unreadable", message, source.fingerprint, job.conditions)
    return Reject("transient", message)


def date(job: Job, source: Source) -> dict[str, Any] | None:
    """The fields of a source's record that its header gives; None if that cannot be had now."""
    with _prepared(job, _DATING, "dates") as child:
        try:
            patience = job.settings.run.hang_seconds
            stated = child.call(f"{_DATING}:stated_facts", job, source.url, patience=patience)
        except (Unreachable, Hung):
            return None
        except (SourceError, Crashed):
            stated = {}
    day, origin = unstated(source.url, source.modified)
    return {"date": day, "date_from": origin, **stated}


def build(job: Job, stage: str, *arguments: object) -> Any:
    """Call a function of `building`. If that crashes or hangs, Dask tries the task again."""
    with _prepared(job, _BUILDING, "lines") as child, _logged(job, stage):
        patience = job.settings.run.hang_seconds
        return child.call(f"{_BUILDING}:{stage}", job.store, *arguments, patience=patience)


@contextmanager
def _prepared(job: Job, module: str, kind: str) -> Iterator[Child]:
    """A process that is ready for a kind of work. A death before that is no file's fault."""
    for tries_left in reversed(range(_STARTS)):
        with _pool(job).borrow() as child:
            try:
                if child.prepared.get(kind) != job.name:
                    with _logged(job, "start"):
                        child.call(f"{module}:prepare", job, {kind}, patience=_loading_seconds(job))
                    child.prepared[kind] = job.name
            except Crashed:
                if not tries_left:
                    raise
            else:
                yield child
                return


@contextmanager
def _logged(job: Job, stage: str) -> Iterator[None]:
    try:
        yield
    except Crashed as error:
        raise Crashed(f"{stage}: {error}{keep_log(job.store, stage, error.log)}") from None


def _loading_seconds(job: Job) -> float:
    return job.settings.run.hang_seconds + _LOADING_SECONDS


def _pool(job: Job) -> Pool:
    if pool := _SHARED_POOL if job.settings.run.scheduler else _LOCAL_POOLS.get(job.name):
        return pool
    raise GlyphflowError("the run has been stopped")
