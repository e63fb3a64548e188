"""Have a child process do a task's work, and tell whose fault it is when that fails."""

from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager, nullcontext
from typing import Any

from flow.errors import GlyphflowError, SourceError
from flow.filesystems.urls import is_remote
from flow.media.sources import NotMedia, Source, Unreachable
from flow.pipeline.job import Job
from flow.pipeline.planning.units import (
    Batch,
    PieceLines,
    Probe,
    Probed,
    ProbedVideo,
    Slice,
    looks_still,
)
from flow.pipeline.workers.processes import Crashed, Hung, Pool
from flow.store.runs.logs import keep_log
from flow.store.sources.rejects import Reject

_READING = f"{__package__}.reading"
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


def prepare_segment(job: Job) -> None:
    """Have a local process that has nothing left to read load zarr, while the others finish."""
    if not job.settings.run.scheduler:
        _pool(job).send_ahead(f"{__package__}.building:prepare", job, {"segment"})


def try_models(job: Job) -> None:
    """Load the models, to learn of a bad one before the store is touched."""
    with _logged(job, "models"), _pool(job).borrow() as child:
        child.call(f"{_READING}:check_models", job, patience=_loading_seconds(job))


def read(
    job: Job, unit: Probe | Batch | Slice, source: Source
) -> PieceLines | Probed | ProbedVideo | Reject:
    """Have a child process open or read one file, and return the result or why it failed.

    It is tried again, up to `run.tries`, if the fault may not be the file's.
    """
    run = job.settings.run
    function, what = ("read_slice", unit) if isinstance(unit, Slice) else ("read_file", source)
    module, kind = "reading", "video" if isinstance(unit, Slice) else "still"
    if isinstance(unit, Probe):
        module, function, kind = "opening", "open_file", "still" if looks_still(source) else "video"
    for _ in range(run.tries):
        with caller(job, module, kind) as call:
            try:
                return call(function, job, what)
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


@contextmanager
def caller(job: Job, module: str, kind: str = "", log_as: str = "") -> Iterator[Callable[..., Any]]:
    """Yield a function that calls into a sibling module, in a child that has prepared it.

    A death before it is ready is no file's fault, so it is raised, and Dask tries the task again.
    With `log_as`, what the process said before a crash is stored under that subject.
    """
    name, patience = f"{__package__}.{module}", job.settings.run.hang_seconds
    with _pool(job).borrow(wants_forerunner=kind == "segment") as child:
        if child.prepared.get(f"{module} {kind}") != job.name:
            with _logged(job, "start"):
                child.call(f"{name}:prepare", job, {kind}, patience=_loading_seconds(job))
            child.prepared[f"{module} {kind}"] = job.name
        with _logged(job, log_as) if log_as else nullcontext():
            yield lambda function, *given: child.call(
                f"{name}:{function}", *given, patience=patience
            )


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
