"""What a child process does with sources: probe one, read a still, or read a slice of video."""

import math
from collections.abc import Iterator, Set
from contextlib import contextmanager
from dataclasses import replace

import cv2

from flow.lines import Line, Pixels
from flow.media.probe import Probe, probe
from flow.media.sources import Source
from flow.media.stills.pages import read_pages
from flow.models.networks import Networks, load_networks
from flow.pipeline.job import Job
from flow.pipeline.planning.units import PieceLines, ProbedVideo, Slice
from flow.progress.heartbeat import beat
from flow.progress.timing import Timer
from flow.stages.engine import Engine, NetworkEngine, SpotterEngine
from flow.stages.gutters import split_at_gutters
from flow.stages.profiles import EFFORTS
from flow.store.runs.parts import Piece
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.times.dates import unstated


class _BeatingTimer(Timer):
    """A timer that gives a sign of life whenever a stage ends."""

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        with super().__call__(stage):
            yield
        beat()


def prepare(job: Job, kinds: Set[str]) -> None:
    """Load what these kinds of source need, so that loading is not mistaken for a hang."""
    settings = job.settings
    cv2.setNumThreads(settings.run.threads if settings.run.threads > 1 else 0)
    _engine(job).warm_up(kinds)
    if "video" in kinds:
        from flow.stages.video import slices  # a folder of photos never needs FFmpeg

        slices.warm_up()


def check_models(job: Job) -> None:
    """Raise ConfigError if the settings name a model that cannot be used."""
    if job.settings.models.evidence == "ctc":
        networks = _networks(job)
        networks.detector(EFFORTS[job.settings.profile].video.detector)
        networks.recogniser("general")


def read_file(job: Job, source: Source) -> PieceLines | ProbedVideo:
    """Read a still. A video is only measured, for it will be read in slices."""
    settings, timer = job.settings, _BeatingTimer()
    with timer("probe"):
        found = probe(source.url, settings.limits)
    record = record_of(job, source, found)
    if found.kind == "video":
        return ProbedVideo(source, record, found.seekable)
    if found.is_document and settings.stills.min_scale < 1:
        whole = settings.stills.model_copy(update={"min_scale": 1.0})
        settings = settings.model_copy(update={"stills": whole})
    engine = _engine(job)
    lines: list[Line] = []

    def read(pixels: Pixels) -> list[Line]:
        return engine.read_picture(pixels, settings, timer)

    pages: Iterator[list[Line]] = map(read, read_pages(source.url, settings.limits))
    if found.is_document and isinstance(engine, NetworkEngine):
        from flow.stages.documents.pages import read_document  # photos never need PDFium

        pages = read_document(source.url, settings.limits, read, timer)
    with timer("decode"):
        for page, on_page in enumerate(pages):
            lines += [replace(line, page=page) for line in split_at_gutters(on_page)]
    return _packed(job, Piece(record, len(lines)), lines, timer)


def record_of(job: Job, source: Source, found: Probe) -> SourceRecord:
    """What the store will know about a file that has been probed."""
    dated = found.dated or unstated(source.url, source.modified)
    return SourceRecord(
        url=source.url,
        kind=found.kind,
        size=source.size,
        fingerprint=source.fingerprint,
        recipe=job.recipes[found.kind],
        width=found.width,
        height=found.height,
        duration=found.duration,
        pages=found.pages,
        warnings=found.warnings,
        date=dated.date,
        date_from=dated.origin,
        frame_rate=found.frame_rate,
        timecode=found.timecode,
    )


def read_slice(job: Job, unit: Slice) -> PieceLines:
    """Read one slice of a video."""
    from flow.media.video.file import Video
    from flow.stages.video import slices
    from flow.stages.video.texts.text import packed

    settings, timer, record = job.settings, _BeatingTimer(), unit.video.record
    with timer("decode"):
        video = Video(record.url, settings.limits)
    with video, timer("track"):
        end = math.inf if unit.end is None else unit.end
        texts = slices.read_slice(video, unit.start, end, _engine(job), settings.video, timer)
        lines, traces = packed(texts)
    duration = video.end_time or record.duration
    record = replace(record, duration=duration, warnings=(*record.warnings, *video.warnings))
    return _packed(job, Piece(record, len(lines), unit.start, unit.end), lines, timer, traces)


def _networks(job: Job) -> Networks:
    return load_networks(job.settings.models, job.settings.run.threads, job.models)


def _engine(job: Job) -> Engine:
    """The networks, unless the settings put the thesis's sliding windows in their place."""
    if job.settings.models.evidence != "windows":
        return NetworkEngine(_networks(job), job.settings)
    from flow.readers.windows.spotter import read_picture

    return SpotterEngine(read_picture, _networks(job), job.settings)


def _packed(
    job: Job, piece: Piece, lines: list[Line], timer: Timer, rest: bytes = b""
) -> PieceLines:
    with timer("part"):
        table = LineTable.from_lines(lines).to_bytes() + rest
    return PieceLines(piece, table, timer.seconds, _networks(job).warnings)
