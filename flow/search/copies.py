"""Sources that have the same bytes, of which a search may show just one."""

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flow.numeric.ragged import Numbers
from flow.search.filters import Filters

if TYPE_CHECKING:
    from flow.store.segment import Segment
    from flow.store.snapshot import LiveSegment, Snapshot

_Twins = list[list[tuple[str, "LiveSegment", int]]]
_CONTENTS: "WeakKeyDictionary[Segment, list[str]]" = WeakKeyDictionary()
_TWINS: "WeakKeyDictionary[Snapshot, _Twins]" = WeakKeyDictionary()


class Copies(NamedTuple):
    """Of the sources with one content that pass some filters, the first by name stands for all."""

    hidden: dict[str, Numbers]
    """The numbers of the others, by their segment's name."""
    others: dict[str, tuple[str, ...]]
    """Their URLs, by that of the one that stands for them."""


def copies_among(snapshot: "Snapshot", filters: Filters) -> Copies:
    """Find the copies among the sources that pass."""
    passing = {live: filters.sources(live) for live in snapshot.segments}
    hidden, others = defaultdict(list), {}
    for twins in _twins(snapshot):
        kept = [twin for twin in twins if (mask := passing[twin[1]]) is None or mask[twin[2]]]
        for _, live, number in kept[1:]:
            hidden[live.name].append(number)
        if kept[1:]:
            others[kept[0][0]] = tuple(url for url, _, _ in kept[1:])
    return Copies({name: np.array(numbers) for name, numbers in hidden.items()}, others)


def _twins(snapshot: "Snapshot") -> _Twins:
    """For each content that several sources have: their URLs and places, by name."""
    if snapshot not in _TWINS:
        alike = defaultdict(list)
        for live in snapshot.segments:
            if live.segment not in _CONTENTS:
                _CONTENTS[live.segment] = [record.content for record in live.segment.sources()]
            sources = zip(_CONTENTS[live.segment], live.segment.urls(), strict=True)
            for number, (content, url) in enumerate(sources):
                if content:
                    alike[content].append((url, live, number))
        several = (twins for twins in alike.values() if twins[1:])
        _TWINS[snapshot] = [sorted(twins, key=lambda twin: twin[0]) for twins in several]
    return _TWINS[snapshot]
