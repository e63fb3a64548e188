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
from typing import NamedTuple

import numpy as np

from flow.config.search import SearchSettings
from flow.errors import StoreError
from flow.search import engine
from flow.search.hits import Hit, load_source
from flow.store.outbox import Alert
from flow.store.records import SourceRecord
from flow.store.snapshot import Snapshot

_ALIKE = 0.8  # the share of the shorter of two readings of a caption that the other has too
_CUT_SECONDS = 0.3  # a hit that ends this near the end of a recording may have been cut short


class _Sighting(NamedTuple):
    hit: Hit
    record: SourceRecord


def news(
    added: Snapshot, replaced: Sequence[Snapshot], query: str, settings: SearchSettings
) -> list[Alert]:
    """An alert for each hit in `added` that is not also in the sources which it replaces."""
    found, earlier = _sightings(added, query, settings), defaultdict(list)
    for snapshot in replaced if found else ():
        with suppress(StoreError):  # it is better to repeat an alert than to lose one
            for old in _sightings(snapshot, query, settings):
                earlier[old.hit.source].append(old)
    return [
        {"id": name, **new.hit.to_json()}
        for name, new in zip(_ids(found), found, strict=True)
        if not any(_is_same(old, new) for old in earlier[new.hit.source])
    ]


def _sightings(snapshot: Snapshot, query: str, settings: SearchSettings) -> list[_Sighting]:
    hits = engine.search(snapshot, query, settings, limit=0)
    records = {name: load_source(snapshot, name) for name in {hit.source_id for hit in hits}}
    hits.sort(key=lambda hit: (hit.source, hit.page, hit.start or 0))
    return [_Sighting(hit, records[hit.source_id]) for hit in hits]


def _ids(found: Iterable[_Sighting]) -> Iterable[str]:
    """Names that are the same for every run which reads the same version of a file."""
    seen = Counter[tuple[object, ...]]()
    for hit, record in found:
        key = hit.query, hit.source, record.fingerprint, hit.page, round(hit.start or 0)
        seen[key] += 1
        yield hashlib.sha256(json.dumps([*key, seen[key]]).encode()).hexdigest()[:32]


def _is_same(old: _Sighting, new: _Sighting) -> bool:
    """Whether two hits of a query, in two versions of a file, show the same thing."""
    before, now = old.record, new.record
    if before.kind != now.kind or old.hit.page != new.hit.page:
        return False
    is_reread = before.size == now.size and before.recipe != now.recipe  # so it may read otherwise
    if now.kind == "still":
        return is_reread or (old.hit.text == new.hit.text and _is_near(old.hit, new.hit))
    start, end = (old.hit.start or 0), (old.hit.end or 0)
    if not (start < (new.hit.end or 0) and (new.hit.start or 0) < end and _continues(before, now)):
        return False
    was_cut = before.size < now.size and end > (before.duration or 0) - _CUT_SECONDS
    return is_reread or was_cut or _is_alike(old.hit.text, new.hit.text)


def _continues(before: SourceRecord, now: SourceRecord) -> bool:
    """Whether a video may be the same recording as before: untouched in length, or grown."""
    if before.date_from == now.date_from == "container" and before.date != now.date:
        return False
    is_longer = now.size > before.size and (now.duration or 0) > (before.duration or 0)
    return now.size == before.size or is_longer


def _is_near(one: Hit, other: Hit) -> bool:
    """Whether the middle of one outline lies within the other's bounding box."""
    middle, corners = np.mean(one.polygon, axis=0), np.array(other.polygon)
    return bool(np.all((corners.min(axis=0) <= middle) & (middle <= corners.max(axis=0))))


def _is_alike(one: str, other: str) -> bool:
    one, other = ("".join(text.casefold().split()) for text in (one, other))
    blocks = SequenceMatcher(None, one, other, autojunk=False).get_matching_blocks()
    return sum(block.size for block in blocks) >= _ALIKE * min(len(one), len(other))
