"""Which hits are news: those that the stored version of their source does not have already.

Nothing is remembered between runs but the store's own lines. So a source that is pruned is news
when its name comes back, and one that is relocated is not.
"""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from flow.config.search import SearchSettings
from flow.errors import StoreError
from flow.search import engine
from flow.search.hits import Hit, locate_source
from flow.store.alerts.outbox import Alert
from flow.store.snapshot import Snapshot

_ALIKE = 0.8  # the share of the shorter of two readings of a caption that the other has too
_CLEAR, _PIECE = 0.9, 4  # the confidence of lines by which recordings are compared; letters
_SETTLED_SECONDS = 2.0  # text that comes this near the end may read otherwise once there is more
_CUT_SECONDS = 0.3  # a hit that ends this near the end of a recording may have been cut short


class _Version:
    """One stored version of a source."""

    def __init__(self, snapshot: Snapshot, source_id: str) -> None:
        live, self._number = locate_source(snapshot, source_id)
        self._segment, self.record = live.segment, live.segment.source(self._number)

    @cached_property
    def pieces(self) -> dict[str, float]:
        """Map each run of a few letters that the video shows clearly to its first time."""
        table = self._segment.read(self._segment.line_range(self._number))
        pieces: dict[str, float] = {}
        for line in sorted(table.lines(), key=lambda line: line.start or 0, reverse=True):
            if line.confidence > _CLEAR and not line.alternative and not line.scroll:
                text = "".join(filter(str.isalpha, line.text.casefold()))
                runs = (text[n : n + _PIECE] for n in range(len(text) + 1 - _PIECE))
                pieces.update(dict.fromkeys(runs, line.start or 0))
        return pieces


class _Sighting(NamedTuple):
    hit: Hit
    version: _Version


def news(
    added: Snapshot, replaced: Sequence[Snapshot], query: str, settings: SearchSettings
) -> list[Alert]:
    """An alert for each hit in `added` that is not also in the sources which it replaces."""
    found, earlier = _sightings(added, query, settings), defaultdict(list)
    for snapshot in replaced if found else ():
        with suppress(StoreError):  # it is better to repeat an alert than to lose one
            for old in _sightings(snapshot, query, settings):
                earlier[old.hit.source].append(old)
    continues = cache(_continues)
    return [
        {"id": name, **new.hit.to_json()}
        for name, new in zip(_ids(found), found, strict=True)
        if not any(
            _is_same(old, new) and continues(old.version, new.version)
            for old in earlier[new.hit.source]
        )
    ]


def _sightings(snapshot: Snapshot, query: str, settings: SearchSettings) -> list[_Sighting]:
    hits = engine.search(snapshot, query, settings, limit=0)
    versions = {name: _Version(snapshot, name) for name in {hit.source_id for hit in hits}}
    hits.sort(key=lambda hit: (hit.source, hit.page, hit.start or 0))
    return [_Sighting(hit, versions[hit.source_id]) for hit in hits]


def _ids(found: Iterable[_Sighting]) -> Iterable[str]:
    """Give each hit an id that is the same in every run which reads that version of the file."""
    seen = Counter[tuple[object, ...]]()
    for hit, version in found:
        key = hit.query, hit.source, version.record.fingerprint, hit.page, round(hit.start or 0)
        seen[key] += 1
        yield hashlib.sha256(json.dumps([*key, seen[key]]).encode()).hexdigest()[:32]


def _is_same(old: _Sighting, new: _Sighting) -> bool:
    """Whether two hits of a query, in two versions of a file, show the same thing."""
    before, now = old.version.record, new.version.record
    if before.kind != now.kind or old.hit.page != new.hit.page:
        return False
    is_reread = before.size == now.size and before.recipe != now.recipe  # so it may read otherwise
    if now.kind == "still":
        return is_reread or (old.hit.text == new.hit.text and _is_near(old.hit, new.hit))
    start, end = (old.hit.start or 0), (old.hit.end or 0)
    if not (start < (new.hit.end or 0) and (new.hit.start or 0) < end):
        return False
    was_cut = before.size < now.size and end > (before.duration or 0) - _CUT_SECONDS
    return is_reread or was_cut or _is_alike(old.hit.text, new.hit.text)


def _continues(old: _Version, new: _Version) -> bool:
    """Whether a video is the same recording as before, as long as it was or grown.

    Each day's news opens alike and may have the same size, so the rest of the text must agree.
    """
    before, now = old.record, new.record
    if now.kind == "still":
        return True
    if before.date_from == now.date_from == "container" and before.date != now.date:
        return False
    is_longer = now.size > before.size and (now.duration or 0) > (before.duration or 0)
    if now.size != before.size and not is_longer:
        return False
    if before.recipe != now.recipe:  # other models read other text
        return True
    until = (before.duration or 0) - _SETTLED_SECONDS * is_longer
    return _is_within(old, new, until) and _is_within(new, old, until)


def _is_within(one: _Version, other: _Version, until: float) -> bool:
    """Whether most of the text that one video shows before some time is in the other too."""
    shown = [piece for piece, time in one.pieces.items() if time < until]
    return sum(piece in other.pieces for piece in shown) >= _ALIKE * len(shown)


def _is_near(one: Hit, other: Hit) -> bool:
    """Whether the middle of one outline lies within the other's bounding box."""
    middle, corners = np.mean(one.polygon, axis=0), np.array(other.polygon)
    return bool(np.all((corners.min(axis=0) <= middle) & (middle <= corners.max(axis=0))))


def _is_alike(one: str, other: str) -> bool:
    one, other = ("".join(text.casefold().split()) for text in (one, other))
    blocks = SequenceMatcher(None, one, other, autojunk=False).get_matching_blocks()
    return sum(block.size for block in blocks) >= _ALIKE * min(len(one), len(other))
