"""How well a store's search ranks the files that are known to show each query."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flow.config.run import RunSettings
from flow.config.search import SearchSettings
from flow.errors import QueryError
from flow.evaluation import metrics
from flow.evaluation.truth import read_truth
from flow.search import engine
from flow.search.filters import Patterns
from flow.search.inquiry import override

if TYPE_CHECKING:
    from flow.store.snapshot import Snapshot


@dataclass(frozen=True)
class QueryResult:
    """How one query did. Measures are from 0 to 1."""

    query: str
    average_precision: float
    precision_at_10: float
    precision_at_20: float
    relevant: int
    """Files that the truth lists."""
    found: int
    """Of those, the ones with a hit at the threshold."""
    false: int
    """Other files with a hit at the threshold."""
    worst_file: str
    """The relevant file that ranks lowest."""
    worst_rank: int | None
    """Its rank from 1, after all that tie with it; None if it has no hit at any threshold."""


@dataclass(frozen=True)
class Evaluation:
    """The measures over all queries, from 0 to 1."""

    rank: str
    sources: int
    min_score: float
    results: list[QueryResult]
    """Worst first."""
    curve: list[float]
    """Mean interpolated precision at each of `metrics.RECALLS`."""
    warnings: list[str] = field(default_factory=list)

    @property
    def map(self) -> float:
        """Mean average precision."""
        return fmean(result.average_precision for result in self.results)

    @property
    def precision_at_10(self) -> float:
        """Mean share of relevant files among the first 10."""
        return fmean(result.precision_at_10 for result in self.results)

    @property
    def precision_at_20(self) -> float:
        """Mean share of relevant files among the first 20."""
        return fmean(result.precision_at_20 for result in self.results)

    @property
    def precision(self) -> float:
        """Of all hits at the threshold, the share that the truth lists."""
        found = sum(result.found for result in self.results)
        return found / max(found + sum(result.false for result in self.results), 1)

    @property
    def recall(self) -> float:
        """Of all pairs in the truth, the share with a hit at the threshold."""
        return sum(r.found for r in self.results) / sum(r.relevant for r in self.results)

    def to_json(self) -> dict[str, Any]:
        """The object that `evaluate --json` prints."""
        names = ("map", "precision_at_10", "precision_at_20", "precision", "recall")
        measures = {name: getattr(self, name) for name in names}
        return {**measures, "queries": len(self.results), **asdict(self)}


def evaluate(
    snapshot: "Snapshot",
    truth: str | os.PathLike[str],
    settings: SearchSettings | None = None,
    *,
    rank: str | None = None,
    min_score: float | None = None,
    source: Patterns = None,
    exhaustive: bool = False,
    cluster: RunSettings | None = None,
    on_query: Callable[[int, int], None] | None = None,
) -> Evaluation:
    """Run the queries of a table with the columns `query` and `file`, and measure the rankings.

    Every source in the store is ranked, or those that match any `source`. One scores as its
    best hit, and 0 without any. `on_query` is given the numbers of queries done and in all.
    With `cluster`, the searches run on the workers of its scheduler.
    """
    settings = override(settings, rank=rank, min_score=min_score)
    scope = engine.scope_of(
        snapshot, settings, limit=0, min_score=0, source=source, exhaustive=exhaustive
    )
    urls: list[str] = []
    places = {}
    for live in snapshot.segments:
        passing = scope.filters.sources(live)
        places[live] = np.full(live.segment.info.sources, -1)
        for number, record in live.sources():
            if passing is None or passing[number]:
                places[live][number] = len(urls)
                urls.append(record.url)
    relevant, warnings = read_truth(truth, urls)

    if cluster:
        from flow.search.graph import scores_on_cluster

        answers = scores_on_cluster(snapshot, list(relevant), scope, cluster)
    else:
        answers = engine.each_query(lambda text: engine.scores(snapshot, text, scope), relevant)
    results, curves = [], []
    for (query, files), found in zip(relevant.items(), answers, strict=True):
        # A listed file that is not in the store stays in the ranking, as one that nothing finds.
        absent = [name for name, place in files.items() if place is None]
        scores = np.zeros(len(urls) + len(absent))
        if isinstance(found, QueryError):
            warnings.append(f"{query!r} counts as finding nothing: {found}")
        else:
            for live, (sources, theirs) in zip(snapshot.segments, found, strict=True):
                np.maximum.at(scores, places[live][sources], theirs)
        names = {place: name for name, place in files.items() if place is not None}
        names |= dict(enumerate(absent, len(urls)))
        results.append(_measure(query, scores, names, settings.min_score))
        curves.append(metrics.interpolated_precision(scores, list(names)))
        if on_query:
            on_query(len(results), len(relevant))
    results.sort(key=lambda result: result.average_precision)
    curve = np.mean(curves, axis=0).tolist()
    return Evaluation(settings.rank, len(urls), settings.min_score, results, curve, warnings)


def _measure(
    query: str, scores: NDArray[np.float64], names: dict[int, str], threshold: float
) -> QueryResult:
    relevant = list(names)
    passing = (scores >= threshold) & (scores > 0)
    found = int(passing[relevant].sum())
    worst = min(relevant, key=lambda place: scores[place])
    return QueryResult(
        query,
        metrics.average_precision(scores, relevant),
        metrics.precision_at(10, scores, relevant),
        metrics.precision_at(20, scores, relevant),
        len(relevant),
        found,
        int(passing.sum()) - found,
        names[worst],
        int((scores >= scores[worst]).sum()) if scores[worst] else None,
    )
