"""What a child process does with sources: probe one, read a still, or read a slice of video."""

import math
from collections.abc import Iterator, Set
from contextlib import contextmanager
from dataclasses import replace

import cv2

from flow.config import Settings
from flow.dates import unstated
from flow.heartbeat import beat
from flow.lines import Line, Pixels
from flow.media.probe import probe
from flow.media.sources import Source
from flow.media.stills.pages import read_pages
from flow.models.networks import Networks, load_networks
from flow.pipeline.job import Job
from flow.pipeline.units import PieceLines, ProbedVideo, Slice
from flow.stages import stills
from flow.stages.gutters import split_at_gutters
from flow.stages.outline import Spotter
from flow.stages.profiles import EFFORTS
from flow.store.parts import Piece
from flow.store.records import SourceRecord
from flow.store.table import LineTable
from flow.timing import Timer


class _BeatingTimer(Timer):
    """Every stage that ends is a sign of life."""

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        with super().__call__(stage):
            yield
        beat()


def prepare(job: Job, kinds: Set[str]) -> None:
    """Load what these kinds of source need, so that loading is not mistaken for a hang."""
    settings = job.settings
    cv2.setNumThreads(settings.run.threads if settings.run.threads > 1 else 0)
    networks = _networks(job)
    spotter = _spotter(settings)
    if "still" in kinds and spotter is None:
        stills.warm_up(networks, settings)
    if "video" in kinds:
        from flow.stages.video import track  # a folder of photos never needs FFmpeg

        track.warm_up(networks, settings, spotter)


def check_models(job: Job) -> None:
    """Raise ConfigError if the settings name a model that cannot be used."""
    if job.settings.models.evidence == "ctc":
        networks = _networks(job)
        networks.detector(EFFORTS[job.settings.profile].video.detector)
        networks.recogniser("tiny")


def read_file(job: Job, source: Source) -> PieceLines | ProbedVideo:
    """Read a still. A video is only measured, for it will be read in slices."""
    settings, timer = job.settings, _BeatingTimer()
    with timer("probe"):
        found = probe(source.url, settings.limits)
    dated = found.dated or unstated(source.url, source.modified)
    record = SourceRecord(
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
    if found.kind == "video":
        return ProbedVideo(source, record, found.seekable)
    networks = _networks(job)
    if found.is_document and settings.stills.min_scale < 1:
        whole = settings.stills.model_copy(update={"min_scale": 1.0})
        settings = settings.model_copy(update={"stills": whole})
    spotter = _spotter(settings)
    lines: list[Line] = []

    def read(pixels: Pixels) -> list[Line]:
        if spotter is None:
            return stills.read_picture(pixels, networks, settings, timer)
        with timer("detect"):
            return spotter(pixels)

    pages: Iterator[list[Line]] = map(read, read_pages(source.url, settings.limits))
    if found.is_document and spotter is None:
        from flow.stages.documents.pages import read_document  # photos never need PDFium

        pages = read_document(source.url, settings.limits, read, timer)
    with timer("decode"):
        for page, on_page in enumerate(pages):
            lines += [replace(line, page=page) for line in split_at_gutters(on_page)]
    return _packed(job, Piece(record, len(lines)), lines, timer)


def read_slice(job: Job, unit: Slice) -> PieceLines:
    """Read one slice of a video."""
    from flow.media.video.file import Video
    from flow.stages.video import track

    settings, timer, record = job.settings, _BeatingTimer(), unit.video.record
    networks = _networks(job)
    with timer("decode"):
        video = Video(record.url, settings.limits)
    with video, timer("track"):
        end = math.inf if unit.end is None else unit.end
        lines = track.read_slice(
            video, unit.start, end, networks, settings, timer, _spotter(settings)
        )
    duration = video.end_time or record.duration
    record = replace(record, duration=duration, warnings=tuple(video.warnings))
    return _packed(job, Piece(record, len(lines), unit.start, unit.end), lines, timer)


def _networks(job: Job) -> Networks:
    return load_networks(job.settings.models, job.settings.run.threads, job.models)


def _spotter(settings: Settings) -> Spotter | None:
    """The thesis's sliding windows, if the settings put them in the networks' place."""
    if settings.models.evidence != "windows":
        return None
    from flow.readers.windows.spotter import read_picture

    return read_picture


def _packed(job: Job, piece: Piece, lines: list[Line], timer: Timer) -> PieceLines:
    with timer("part"):
        table = LineTable.from_lines(lines).to_bytes()
    return PieceLines(piece, table, timer.seconds, _networks(job).warnings)
