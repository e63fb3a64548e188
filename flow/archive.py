"""The Python API: what the commands do, as methods of one object."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

from flow.config import Settings
from flow.config.search import Ranker
from flow.evaluation import evaluate as evaluation
from flow.evaluation.evaluate import Evaluation
from flow.lines import Line
from flow.search import engine
from flow.search.conditions import Conditions, Names, Region
from flow.search.filters import Patterns
from flow.search.hits import Hit, load_line
from flow.search.tally import Tallies, Tally
from flow.store.files import Location, open_files
from flow.store.reports import RunReport
from flow.store.snapshot import Snapshot
from flow.store.status import Status, status

if TYPE_CHECKING:
    import dask.array

    from flow.pipeline.upkeep.annotate import Annotation


class Archive:
    """A store, in a folder or at an fsspec URL. `index` makes it; the other methods need it.

    Each call sees the latest generation, whoever wrote it. Expected failures raise GlyphflowError.
    """

    def __init__(self, store: Location, settings: Settings | None = None) -> None:
        self._files = open_files(store)
        self._settings = settings or Settings()
        self._snapshot: Snapshot | None = None

    def __repr__(self) -> str:
        return f"Archive({self._files.url!r})"

    def index(self, sources: Location | Iterable[Location], *, prune: bool = False) -> RunReport:
        """Read what is new or changed in files, folders, globs or URLs.

        A source that cannot be read raises nothing: it is listed in the report's `failed`.
        """
        from flow.alerts import open_alerts  # searching never loads the pipeline
        from flow.pipeline import run

        store, settings = self._files.url, self._settings
        return run.index(sources, store, settings, prune=prune, alerts=open_alerts(store, settings))

    def search(
        self,
        query: str,
        *,
        limit: int | None = None,
        min_score: float | None = None,
        rank: Ranker | None = None,
        source: Patterns = None,
        after: float | None = None,
        before: float | None = None,
        source_id: str | None = None,
        every: bool = False,
        offset: int = 0,
        since: str | None = None,
        until: str | None = None,
        sort: Literal["score", "date"] = "score",
        where: Conditions = None,
        kind: Names = None,
        not_kind: Names = None,
        region: Region = None,
        min_height: float | None = None,
        collapse: bool = False,
    ) -> list[Hit]:
        """The hits for a query, best first. Options are those of `glyphflow search`.

        `source` may be a list, of which any may match. `source_id` is a hit's, and gives a hit for
        each page. `after` and `before` are seconds. `where` maps fields to a value or a list.
        Options left as None come from the settings. A `limit` of 0 means no limit.
        """
        return engine.search(
            self._latest(),
            query,
            self._settings.search,
            limit=limit,
            min_score=min_score,
            rank=rank,
            source=source,
            after=after,
            before=before,
            source_id=source_id,
            every=every,
            offset=offset,
            since=since,
            until=until,
            sort=sort,
            where=where,
            kind=kind,
            not_kind=not_kind,
            region=region,
            min_height=min_height,
            collapse=collapse,
        )

    def count(self, query: str, **options: Any) -> int:
        """How many hits `search` has with these options and no limit; 10,000 for that or more."""
        snapshot = self._latest()
        options |= {"limit": 1, "counted": True}
        scope = engine.scope_of(snapshot, self._settings.search, **options)
        return engine.results(snapshot, query, scope).total

    def tally(self, query: str, *, by: str | None = None, **options: Any) -> list[Tally]:
        """The screen time, hits and sources of a query, as `glyphflow count` gives them.

        `by` is "day", "month", "year", "source" or a field. The options are those of `search`.
        """
        snapshot = self._latest()
        scope = engine.scope_of(snapshot, self._settings.search, **options)
        return Tallies(snapshot, scope, by).of(query)

    def annotate(
        self,
        table: str | os.PathLike[str],
        *,
        date_order: Literal["dmy", "mdy"] | None = None,
        replace: bool = False,
    ) -> "Annotation":
        """Attach the columns of a table, whose column `file` names the sources."""
        from flow.pipeline.upkeep.annotate import annotate

        store, settings = self._files.url, self._settings
        return annotate(store, table, settings, date_order=date_order, replace=replace)

    def line(self, hit: Hit) -> Line:
        """The whole line behind a hit, with its evidence as arrays."""
        return load_line(self._latest(), hit.line)

    def tensors(self) -> "dict[str, dask.array.Array]":
        """The live evidence and lines as lazy, typed Dask arrays, by name."""
        from flow.store.tensors import live_tensors  # searching never loads Dask

        return live_tensors(self._latest())

    def status(self) -> Status:
        """What the store holds, what failed, and the reports of the last runs."""
        return status(self._latest())

    def evaluate(self, truth: str | os.PathLike[str], *, rank: Ranker | None = None) -> Evaluation:
        """Measure the rankings against a table with the columns `query` and `file`."""
        return evaluation.evaluate(self._latest(), truth, self._settings.search, rank=rank)

    def _latest(self) -> Snapshot:
        self._snapshot = self._snapshot.refresh() if self._snapshot else Snapshot(self._files)
        return self._snapshot
