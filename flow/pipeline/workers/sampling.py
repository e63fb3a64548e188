"""What a child process does for an estimate: read a sample, and say what that cost."""

import hashlib
import time
from collections.abc import Sequence, Set

from flow.media.probe import probe
from flow.media.sources import Source
from flow.models.weights import model_alphabet
from flow.pipeline.dispatch.results import Cost, Sizes
from flow.pipeline.job import Job
from flow.pipeline.planning.units import PieceLines, ProbedVideo, Slice
from flow.pipeline.workers import building, reading
from flow.store.files import open_files
from flow.store.runs.parts import Part, write_part
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.store.writer import add_sources

_HASHED_BYTES = 2**23


def prepare(job: Job, kinds: Set[str]) -> None:
    """Load the models."""
    reading.prepare(job, kinds)


def overheads(job: Job) -> tuple[float, float]:
    """The CPU seconds of starting this process, and of taking the digest of a byte."""
    data, started = bytes(_HASHED_BYTES), time.process_time()
    hashlib.sha256(data)
    return started, job.settings.run.copies * (time.process_time() - started) / _HASHED_BYTES


def measure(job: Job, source: Source) -> ProbedVideo | int:
    """A video with its length, or the number of a still's pages."""
    if (found := probe(source.url, job.settings.limits)).kind == "still":
        return found.pages
    video = reading.read_file(job, source)
    assert isinstance(video, ProbedVideo)
    return video


def cost(job: Job, unit: Source | Slice) -> Cost:
    """Read a still or a slice. `job.store` is a folder for scratch."""
    began = time.process_time()
    lines = (
        reading.read_slice(job, unit) if isinstance(unit, Slice) else reading.read_file(job, unit)
    )
    if not isinstance(lines, PieceLines):
        return Cost(time.process_time() - began)
    data = lines.table
    if isinstance(unit, Slice):
        write_part(open_files(job.store), "sample.part", [(lines.piece, data)])
        data = building.stitch(job.store, [Part("sample.part", (lines.piece,))]).data
    columns = len(LineTable.from_bytes(data).blank)
    return Cost(time.process_time() - began, columns, (lines.piece.record, data))


def sizes(job: Job, sample: Sequence[tuple[SourceRecord, bytes]]) -> Sizes:
    """Store the sample, and see where its bytes go."""
    files = open_files(f"{job.store}/store")
    entries = [(record, LineTable.from_bytes(data)) for record, data in sample]
    add_sources(files.url, entries, job.models, model_alphabet(job.settings))
    totals = dict.fromkeys(Sizes._fields, 0)
    for name, size, _ in files.walk():
        array = name.split("/")[2] if "/c." in name else None
        kind = {None: "fixed", "records": "of_sources", "grams": "of_grams"}.get(
            array, "of_columns"
        )
        totals[kind] += size
    return Sizes(**totals)
