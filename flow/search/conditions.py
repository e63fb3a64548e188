"""Filters by the catalogue's fields, and by a line's kind, place and size."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.errors import UsageError
from flow.store.segments.places import steps
from flow.store.segments.table import KINDS

if TYPE_CHECKING:
    from flow.store.sources.notes import Notes

Names = str | Iterable[str] | None
"""One name or several. A text may hold several, with commas between them."""

Region = str | Sequence[float] | None
"""Left, top, right and bottom, as shares of the picture. As a text, with commas between them."""

Conditions = str | Iterable[str] | Mapping[str, object] | None
"""`FIELD=VALUE`, or several such; or for each field a value, or a list of values."""

Where = tuple[tuple[str, tuple[str, ...]], ...]
"""Fields, each with the values of which a source must have one."""


def where_of(given: Conditions, notes: "Notes") -> Where:
    """Check some conditions against the catalogue. Those on one field are alternatives."""
    wanted: dict[str, list[str]] = {}
    for name, values in given.items() if isinstance(given, Mapping) else map(_split, _list(given)):
        several = values if isinstance(values, list | tuple | set | frozenset) else [values]
        texts = ("" if value is None else str(value).strip() for value in several)
        wanted.setdefault(_field_named(name, notes), []).extend(texts)
    return tuple((name, tuple(values)) for name, values in wanted.items())


def _field_named(name: str, notes: "Notes") -> str:
    """The catalogue's spelling of a field's name."""
    if (found := notes.stored.named(name.strip())) in notes.names:
        return str(found)
    if name.strip().casefold() == "date":
        raise UsageError("a date is no field; narrow by it with 'since' and 'until'")
    known = f"it has {', '.join(notes.names)}" if notes.names else "`glyphflow annotate` adds some"
    raise UsageError(f"the catalogue has no field {name!r}; {known}")


def _split(condition: str) -> tuple[str, str]:
    name, equals, value = condition.partition("=")
    if not equals:
        raise UsageError(f"{condition!r} is no condition; write FIELD=VALUE")
    return name, value


def _list(given: Names) -> list[str]:
    return [text for text in ([given] if isinstance(given, str) else given or ()) if text]


class Within(NamedTuple):
    """Which lines to look at. None asks for nothing."""

    kinds: frozenset[str | None] | None = None
    region: tuple[float, ...] | None = None
    """The box that holds a line's centre, edges included."""
    min_height: float | None = None

    @classmethod
    def of(cls, kind: Names, not_kind: Names, region: Region, min_height: float | None) -> "Within":
        """Check what was asked for. A line without a kind passes only if no `kind` is named."""
        if min_height is not None and not 0 <= min_height <= 1:
            raise UsageError(
                f"a least height of {min_height:g} is no share of the picture; 0.05 is a twentieth"
            )
        wanted, unwanted = _kinds(kind), _kinds(not_kind)
        kinds = frozenset(wanted or KINDS) - unwanted if wanted or unwanted else None
        box = None if region is None or (isinstance(region, str) and not region) else _box(region)
        return cls(kinds, box, min_height or None)

    @property
    def is_set(self) -> bool:
        """Whether any line can fail."""
        return self != Within()

    def passes(self, places: NDArray[np.void]) -> NDArray[np.bool_]:
        """Whether each of some lines passes, given its `PLACE`."""
        passing = np.ones(len(places), bool)
        if self.kinds is not None:
            passing &= np.array([kind in self.kinds for kind in KINDS]).take(places["kind"])
        if self.region:
            (left, top, right, bottom), x, y = steps(self.region), places["x"], places["y"]
            passing &= (left <= x) & (x <= right) & (top <= y) & (y <= bottom)
        if self.min_height:
            passing &= places["height"] >= steps(self.min_height)
        return passing


def _kinds(given: Names) -> set[str]:
    names = {name.strip().lower() for text in _list(given) for name in text.split(",")} - {""}
    if unknown := sorted(name for name in names if name not in KINDS):
        known = ", ".join(filter(None, KINDS))
        raise UsageError(f"no kind of text is called {unknown[0]!r}: {known}")
    return names


def _box(region: str | Sequence[float]) -> tuple[float, ...]:
    try:
        parts = region.split(",") if isinstance(region, str) else region
        left, top, right, bottom = map(float, parts)
        if 0 <= left < right <= 1 and 0 <= top < bottom <= 1:
            return left, top, right, bottom
    except (TypeError, ValueError):
        pass
    raise UsageError(
        f"{region!r} is no region; give its left, top, right and bottom as shares of the picture, "
        "such as 0,0.67,1,1 for the lowest third"
    )
