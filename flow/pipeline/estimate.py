"""Estimate what a run would cost, from a small random sample. Nothing is written to the store.

Files are drawn with chances that follow their likely cost, and each is weighted by the inverse
(the Hansen-Hurwitz estimator). Drawing stops when the estimate is close, or has cost enough.
"""

import heapq
import math
import random
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from flow.config import Settings
from flow.errors import SourceError
from flow.media.names import extension
from flow.media.sources import NotMedia, Source
from flow.models.weights import model_identity
from flow.pipeline.dispatch.results import Cost, Sizes
from flow.pipeline.events import Event, Failed, OnEvent
from flow.pipeline.job import Job
from flow.pipeline.planning.plan import Plan, begin_listing
from flow.pipeline.planning.resume import Leftovers
from flow.pipeline.planning.units import ProbedVideo, Slice, looks_still
from flow.pipeline.run import checked_arguments
from flow.pipeline.workers import supervise
from flow.pipeline.workers.processes import Crashed
from flow.store.files import Location, open_files
from flow.store.manifest import find_manifest
from flow.store.reports import RunReport
from flow.store.sources.catalog import Catalog
from flow.store.sources.survey import Survey

_KEPT_STILLS, _PROBED_OTHERS = 4096, 96
_FIRST_DRAWS, _MOST_DRAWS = {"still": 12, "video": 4}, 400
_WANTED_ERROR = 0.08  # a standard error, as a share of the estimate
_BUDGET_SHARE, _BUDGET_SECONDS = 0.2, (20.0, 300.0)
_ERRORS_IN_RANGE = 2.0
_MODEL_ERROR = 0.1  # what no sample shows: the cluster's own work, and how well a store packs
_NEW_GRAMS = 0.6  # a text's distinct grams grow as about this power of its length
_DIGEST_BYTES = 35
_GOLDEN = (math.sqrt(5) - 1) / 2  # steps of this size spread any number of draws evenly


@dataclass
class Estimate:
    """What a run would add. Each range is meant to hold the truth nine times in ten."""

    files: int = 0
    """How many files would be read."""
    unchanged: int = 0
    skipped: int = 0
    bytes: int = 0
    video_seconds: float = 0.0
    sampled_stills: int = 0
    sampled_video_seconds: float = 0.0
    failed: list[dict[str, str]] = field(default_factory=list)
    """`source` and `error` of what could not be listed, or read for the sample."""
    core_seconds: float = 0.0
    """The CPU time that reading them would take on this machine's processor."""
    core_seconds_range: tuple[float, float] = (0.0, 0.0)
    store_bytes: int = 0
    store_bytes_range: tuple[int, int] = (0, 0)

    def to_json(self) -> dict[str, Any]:
        """The estimate as plain values."""
        return asdict(self)


def estimate(
    sources: Location | Iterable[Location],
    store: Location,
    settings: Settings | None = None,
    on_event: OnEvent | None = None,
) -> Estimate:
    """The processor time and the bytes of indexing what a store lacks. Copies count in full."""
    settings, files, result = settings or Settings(), open_files(store), Estimate()
    settings = settings.model_copy(
        update={"run": settings.run.model_copy(update={"scheduler": ""})}
    )

    def emit(event: Event) -> None:
        if isinstance(event, Failed):
            result.failed.append({"source": event.source, "error": event.error})
        if on_event:
            on_event(event)

    job = Job(files.url, settings, model_identity(settings))
    listing = begin_listing(job, checked_arguments(sources, store, settings))
    known, report = Survey(Catalog(files), bool(find_manifest(files))), RunReport("", "", "")
    plan, chance = (
        Plan(job, listing, known, Leftovers([], known, ()), report, emit),
        random.Random(0),
    )
    stills, others = _Reservoir(_KEPT_STILLS, chance), _Reservoir(_PROBED_OTHERS, chance)
    while not plan.is_listed:
        plan.advance()
        for source in plan.to_read.take(len(plan.to_read)):
            (stills if looks_still(source) else others).add(source)
            result.bytes += source.size
    result.files, result.unchanged, result.skipped = plan.files, report.unchanged, report.skipped
    if plan.files:
        with tempfile.TemporaryDirectory(prefix="glyphflow-") as scratch:
            job = replace(job, store=scratch)
            with supervise.local_pool(job):
                _Sampler(job, result, emit, chance).run(stills.kept(), others.kept())
    return result


def _likely_cost(source: Source) -> float:
    """Guess a file's cost from its size, relative to other files of its kind."""
    return float(max(source.size, 1000) ** (0.5 if looks_still(source) else 0.8))


class _Reservoir:
    """A sample of a stream that favours costly files (Duffield and others' priority sampling)."""

    def __init__(self, size: int, chance: random.Random) -> None:
        self._size, self._chance = size, chance
        self._heap: list[tuple[float, str, Source]] = []

    def add(self, source: Source) -> None:
        entry = _likely_cost(source) / (1 - self._chance.random()), source.url, source
        (heapq.heappush if len(self._heap) <= self._size else heapq.heappushpop)(self._heap, entry)

    def kept(self) -> list[tuple[Source, float]]:
        """The sampled files, each with the number of files that it stands for."""
        bar, heap = (
            (self._heap[0][0], self._heap[1:]) if self._heap[self._size :] else (0, self._heap)
        )
        return [(source, max(1.0, bar / _likely_cost(source))) for _, _, source in heap]


class _Stratum:
    """Stills or videos, laid along a line in order of likeness, each as long as its likely cost."""

    def __init__(self, kind: str, items: list[tuple[Any, float, float]], start: float) -> None:
        """Each item comes with the number that it stands for, and with its likely cost."""
        self.kind, self._items, self._start = kind, items, start
        self._ends = np.cumsum([count * cost for _, count, cost in items])
        self.draws: list[tuple[float, float]] = []
        """The seconds and the columns of the whole stratum, going by each draw."""
        self.spent = 0.0

    def draw(self, cost_at: Callable[[Any, float], tuple[Cost, float]]) -> None:
        """Read one more sample, and record what it implies for the whole stratum.

        `cost_at` reads an item at some share of its length, and returns the cost and the share
        read.
        """
        point = (self._start + len(self.draws) * _GOLDEN) % 1 * self._ends[-1]
        item, count, likely = self._items[place := int(self._ends.searchsorted(point, "right"))]
        cost, share = cost_at(item, 1 - (self._ends[place] - point) / (count * likely))
        weight = self._ends[-1] / likely / share
        self.draws.append((cost.seconds * weight, cost.columns * weight))
        self.spent += cost.seconds

    @property
    def mean(self) -> np.ndarray:
        return np.asarray(np.mean(self.draws, axis=0))

    @property
    def variance(self) -> np.ndarray:
        """The variance of `mean`. With few draws it is widened, about as Student's t would."""
        count = len(self.draws)
        return np.asarray(np.var(self.draws, axis=0, ddof=1) / count * (1 + 4 / count))


class _Sampler:
    def __init__(self, job: Job, result: Estimate, emit: OnEvent, chance: random.Random) -> None:
        self._job, self._result, self._emit, self._chance = job, result, emit, chance
        self._costs: dict[Source | Slice, Cost] = {}

    def run(self, stills: list[tuple[Source, float]], others: list[tuple[Source, float]]) -> None:
        pictures, videos = [(s, count, _likely_cost(s)) for s, count in stills], []
        page = float(np.median([cost for _, _, cost in pictures] or [1.0]))
        for source, count in others:
            found = self._call("video", "measure", source, source)
            if isinstance(found, ProbedVideo):
                seconds, pixels = (
                    found.record.duration or 0.04,
                    found.record.width * found.record.height,
                )
                videos.append((found, count, seconds * math.sqrt(pixels)))
                self._result.video_seconds += count * seconds
            elif found:
                pictures.append((source, count, found * page))
        pictures.sort(key=lambda item: (extension(item[0].url), item[0].url))
        videos.sort(key=lambda item: item[0].source.url)
        kinds: dict[str, list[Any]] = {"still": pictures, "video": videos}
        if strata := [
            _Stratum(k, some, self._chance.random()) for k, some in kinds.items() if some
        ]:
            with supervise.caller(self._job, "sampling", strata[-1].kind) as call:
                start, a_byte = call("overheads", self._job)
            self._draw(strata)
            self._sum_up(strata, start + a_byte * self._result.bytes)

    def _draw(self, strata: list[_Stratum]) -> None:
        cost_at: dict[str, Any] = {"still": self._still, "video": self._slice}
        for stratum in strata:
            for _ in range(_FIRST_DRAWS[stratum.kind]):
                stratum.draw(cost_at[stratum.kind])
        for _ in range(_MOST_DRAWS):
            total = np.maximum(np.sum([s.mean for s in strata], axis=0), 1e-9)
            errors = [s.variance / total**2 for s in strata]
            budget = np.clip(total[0] * _BUDGET_SHARE, *_BUDGET_SECONDS)
            spent = sum(cost.seconds for cost in self._costs.values())
            if np.sum(errors, axis=0).max() < _WANTED_ERROR**2 or spent > budget:
                return
            # The next draw goes where it takes most off the error, for what it costs.
            gains = [
                error.sum() / (s.spent + 1e-3) for error, s in zip(errors, strata, strict=True)
            ]
            stratum = strata[int(np.argmax(gains))]
            stratum.draw(cost_at[stratum.kind])

    def _still(self, source: Source, _: float) -> tuple[Cost, float]:
        if source not in self._costs:
            usual = [c.seconds for unit, c in self._costs.items() if isinstance(unit, Source)]
            cost = self._call("still", "cost", source, source) or Cost(0.0)
            # A network or a decoder may have been loaded for it, which a run does only once.
            if (
                cost.stored
                and cost.stored[0].pages == 1
                and cost.seconds > 2 * np.median(usual or 0)
            ):
                cost = self._call("still", "cost", source, source) or cost
            self._costs[source] = cost
            self._result.sampled_stills += 1
        return self._costs[source], 1.0

    def _slice(self, video: ProbedVideo, where: float) -> tuple[Cost, float]:
        block, seconds = self._job.settings.video.block_seconds, video.record.duration or 0.04
        blocks = max(round(seconds / block), 1)
        number = min(int(where * seconds / block), blocks - 1) if video.seekable else 0
        unit = Slice(video, number * block, (number + 1) * block if number + 1 < blocks else None)
        if unit not in self._costs:
            self._costs[unit] = self._call("video", "cost", video.source, unit) or Cost(0.0)
            self._result.sampled_video_seconds += unit.work
        return self._costs[unit], (unit.work or seconds) / seconds

    def _call(self, kind: str, function: str, source: Source, what: object) -> Any:
        """Have a child process call a function on a file. Returns None if that cannot be read."""
        with supervise.caller(self._job, "sampling", kind) as call:
            try:
                return call(function, self._job, what)
            except NotMedia:
                pass
            except (SourceError, Crashed) as error:
                named = str(error) if isinstance(error, SourceError) else f"{source.url}: {error}"
                self._emit(Failed(source.url, named))
        return None

    def _sum_up(self, strata: list[_Stratum], other_seconds: float) -> None:
        result, means = self._result, np.sum([s.mean for s in strata], axis=0)
        errors = np.sqrt(np.sum([s.variance for s in strata], axis=0)) / np.maximum(means, 1e-9)
        # A cost cannot be negative, and a surprise is more often a large one.
        factors = np.exp(_ERRORS_IN_RANGE * np.hypot(errors, _MODEL_ERROR))
        result.core_seconds = seconds = round(float(means[0] + other_seconds), 1)
        result.core_seconds_range = round(seconds / factors[0], 1), round(seconds * factors[0], 1)
        if not (stored := [cost.stored for cost in self._costs.values() if cost.stored]):
            return
        with supervise.caller(self._job, "sampling", strata[0].kind) as call:
            sizes: Sizes = call("sizes", self._job, stored)
        growth = means[1] / max(sum(cost.columns for cost in self._costs.values()), 1)
        records = (sizes.of_sources / len(stored) + _DIGEST_BYTES) * result.files
        size = (
            sizes.of_columns * growth + sizes.of_grams * growth**_NEW_GRAMS + records + sizes.fixed
        )
        result.store_bytes = round(size)
        result.store_bytes_range = round(size / factors[1]), round(size * factors[1])
