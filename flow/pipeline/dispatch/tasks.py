"""The tasks of the graph. Each is idempotent, and leaves the heavy work to a child process."""

import socket
from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace
from functools import lru_cache
from typing import Any

from flow.errors import ConfigError, StoreError
from flow.media.sources import Source
from flow.models.weights import model_identity
from flow.pipeline.dispatch.losses import KillsWorkers, Losses
from flow.pipeline.dispatch.results import Built, Packed, Tally
from flow.pipeline.job import Job
from flow.pipeline.planning.unfinished import has_changed, is_open_for_writing
from flow.pipeline.planning.units import (
    Batch,
    PieceLines,
    Probe,
    Probed,
    ProbedVideo,
    Receipt,
    Slice,
)
from flow.pipeline.workers import supervise
from flow.progress.timing import Timer
from flow.scheduling.calls import refusal
from flow.store.files import open_files
from flow.store.manifest import SegmentEntry
from flow.store.runs.parts import Part, part_name, read_part, write_part
from flow.store.sources.rejects import Reject


def checked(task: Callable[..., Any], job: Job, *arguments: object) -> Any:
    """Run a task, unless this worker has other models than the client."""
    try:
        if _own_models(job) != job.models:
            raise refusal("its model files are not the client's")
    except ConfigError as error:
        raise refusal(str(error)) from None
    return task(job, *arguments)


def greet(job: Job) -> None:
    """Do nothing, so that a worker only goes through the checks that every task gets."""


def read(job: Job, unit: Probe | Batch | Slice) -> Receipt:
    """Open the files of a probe; or read a unit, and store its lines as a part.

    Dask runs a task again when its result is lost with a worker. What is stored is not read twice.
    """
    _check_store(job)
    files, recipes = open_files(job.store), sorted(job.recipes.values())
    name = "" if isinstance(unit, Probe) else part_name(unit.covers, recipes)
    stored = (name and read_part(files, name)) or []
    receipt, done = Receipt(), {piece.record.url for piece, _ in stored}
    found: list[PieceLines] = []
    timer = Timer()
    for source, outcome in _outcomes(job, unit, done):
        is_faulty = isinstance(outcome, Reject) or (
            isinstance(outcome, PieceLines) and outcome.piece.record.warnings
        )
        if not outcome or has_changed(source) or (is_faulty and is_open_for_writing(source)):
            receipt.waiting.append(source.url)
        elif isinstance(outcome, Reject):
            receipt.rejects[source.url] = outcome
        elif isinstance(outcome, PieceLines):
            record = replace(outcome.piece.record, content=source.content)
            found.append(replace(outcome, piece=replace(outcome.piece, record=record)))
        else:
            receipt.opened.append(outcome.opened if isinstance(outcome, Probed) else outcome)
            if isinstance(outcome, Probed):
                timer.seconds["open"] = timer.seconds.get("open", 0.0) + outcome.seconds
    contents = [*stored, *((lines.piece, lines.table) for lines in found)]
    if found:
        with timer("part"):
            write_part(files, name, contents)
    receipt.part = Part(name, tuple(piece for piece, _ in contents)) if contents else None
    receipt.was_stored = bool(stored) and not found
    receipt.stages = sum((Counter(lines.stages) for lines in found), Counter(timer.seconds))
    receipt.warnings = sorted({warning for lines in found for warning in lines.warnings})
    return receipt


def _outcomes(
    job: Job, unit: Probe | Batch | Slice, done: Set[str]
) -> Iterator[tuple[Source, PieceLines | Probed | ProbedVideo | Reject | None]]:
    """What becomes of each file that is not done; None for one that has changed."""
    losses = Losses(job)
    losses.begin_unit()
    for source in (source for source in unit.sources if source.url not in done):
        try:
            with losses.reading(source.url):
                outcome = None if has_changed(source) else supervise.read(job, unit, source)
        except KillsWorkers as error:
            outcome = Reject("unreadable", str(error), source.fingerprint, job.conditions)
        yield source, outcome


def build(job: Job, stage: str, *arguments: object, module: str = "building") -> Any:
    """Have a child process do a stage. If that crashes or hangs, Dask tries the task again."""
    with Losses(job).attempt(stage), supervise.caller(job, module, stage, log_as=stage) as call:
        return call(stage, job.store, *arguments)


def stitch(job: Job, known: list[Receipt], *arrived: Receipt) -> Packed:
    """Join the slices of a video, unless one of them could not be read."""
    parts = [receipt.part for receipt in (*known, *arrived)]
    return build(job, "stitch", parts) if all(parts) else Packed(Tally())


def invert(job: Job, known: list[Receipt], *arrived: Receipt | Packed) -> Packed:
    """Make the postings of some batches of pictures, or of some stitched videos."""
    inputs = [each.part if isinstance(each, Receipt) else each for each in (*known, *arrived)]
    return build(job, "invert", list(filter(None, inputs)))


def segment(job: Job, *inverted: Packed) -> Built:
    """Write a wave's sources, lines and postings as a segment."""
    return build(job, "segment", inverted)


def copy(job: Job, originals: Sequence[tuple[Source, SegmentEntry, int]]) -> Packed:
    """As `invert`, for files that get the lines of a stored source with the same bytes."""
    return build(job, "copy", originals)


def merge(job: Job, inputs: Sequence[SegmentEntry]) -> Built:
    """Write one segment with the live sources of several."""
    return build(job, "merge", inputs)


@lru_cache(maxsize=4)
def _own_models(job: Job) -> dict[str, str]:
    return model_identity(job.settings)


@lru_cache(maxsize=4)
def _check_store(job: Job) -> None:
    """Check, once in a run, that this worker sees the store.

    A worker without the mount would quietly write to a folder of its own.
    """
    if not open_files(job.store).names("manifests"):
        raise StoreError(
            f"{job.store}: the worker on {socket.gethostname()} sees no store here; "
            "the store must be on a shared folder or an object store"
        )
