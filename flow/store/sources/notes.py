"""The catalogue, joined with the sources of one generation."""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flow.store.files import open_files
from flow.store.sources.annotations import DATE, Annotations, caseless, read_annotations, stem_of
from flow.times.dates import Dated, day_number

if TYPE_CHECKING:
    from flow.store.segment import Segment
    from flow.store.sources.records import SourceRecord


class Notes:
    """What the catalogue says of each source. It is read when it is first needed."""

    def __init__(
        self, store: str = "", name: str = "", urls: Callable[[], Iterable[str]] = tuple
    ) -> None:
        """`name` is the manifest's for the catalogue, and `urls` gives all the live sources."""
        self._store, self._name, self._urls = store, name, urls
        self._days: dict[Segment, NDArray[np.int32]] = {}
        self._rows: dict[Segment, NDArray[np.int32]] = {}
        self._values: dict[str, tuple[NDArray[np.int32], dict[str, int]]] = {}

    def __bool__(self) -> bool:
        return bool(self._name)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it with the URLs that loose names may fit, as a worker sees only one segment."""
        urls = tuple(url for url in self._urls() if self._is_loose(url)) if self._stems else ()
        return _on_worker, (self._store, self._name, urls)

    @property
    def stored(self) -> Annotations:
        """The table as it is stored."""
        return _read(self._store, self._name) if self else Annotations()

    @cached_property
    def table(self) -> Annotations:
        """The table, with each loose name replaced by the URL of the one source that it fits."""
        return self.stored.renamed(self.stored.found_among(self._urls()) if self._stems else {})

    @property
    def names(self) -> list[str]:
        """The fields, which are all the columns but the date."""
        return [name for name in self.stored.columns if name != DATE]

    def fields(self, url: str) -> dict[str, str]:
        """The fields in which a source has a value."""
        return {name: value for name, value in self._cells(url).items() if name != DATE}

    def dated(self, record: "SourceRecord") -> Dated:
        """A source's date. The catalogue's wins."""
        date = self._cells(record.url).get(DATE) if self else None
        return Dated(date, "catalogue") if date else record.dated

    def having(self, segment: "Segment", field: str, values: Iterable[str]) -> NDArray[np.bool_]:
        """Whether each of a segment's sources has any of some values in one of the `names`."""
        if field not in self._values:
            column, known = [*self.table.columns[field], ""], dict[str, int]()
            codes = {value: known.setdefault(caseless(value), len(known)) for value in set(column)}
            self._values[field] = np.fromiter(map(codes.get, column), np.int32), known
        coded, known = self._values[field]
        wanted = np.zeros(len(known) + 1, bool)
        wanted[[known.get(caseless(value), -1) for value in values]] = True
        return wanted[coded][self._rows_of(segment)]

    def days(self, segment: "Segment") -> NDArray[np.int32]:
        """The `day_number` that the catalogue gives each of a segment's sources; 0 for none."""
        if not (dates := self.table.columns.get(DATE)):
            return np.zeros(segment.info.sources, np.int32)
        if segment not in self._days:
            numbers = {date: day_number(date) for date in set(dates)}
            by_row = np.array([*map(numbers.get, dates), 0], np.int32)
            self._days[segment] = by_row[self._rows_of(segment)]
        return self._days[segment]

    def _rows_of(self, segment: "Segment") -> NDArray[np.int32]:
        """Each source's row in `table`; -1 for none."""
        if segment not in self._rows:
            rows = map(self.table.rows.get, segment.urls(), repeat(-1))
            self._rows[segment] = np.fromiter(rows, np.int32)
        return self._rows[segment]

    @cached_property
    def _stems(self) -> set[str]:
        return set(map(stem_of, self.stored.loose))

    def _is_loose(self, url: str) -> bool:
        return bool(self._stems) and stem_of(url) in self._stems

    def _cells(self, url: str) -> dict[str, str]:
        table = self.table if self._is_loose(url) else self.stored  # which spares reading all URLs
        if (row := table.rows.get(url)) is None:
            return {}
        return {name: values[row] for name, values in table.columns.items() if values[row]}


@lru_cache(maxsize=2)
def _read(store: str, name: str) -> Annotations:
    return read_annotations(open_files(store), name)


@lru_cache(maxsize=2)
def _on_worker(store: str, name: str, urls: tuple[str, ...]) -> Notes:
    return Notes(store, name, lambda: urls)
