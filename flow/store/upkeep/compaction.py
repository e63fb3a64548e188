"""Which segments to merge, and merging them."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence

from flow.store.files import Files
from flow.store.manifest import FORMAT, Manifest, SegmentEntry
from flow.store.snapshot import open_segment
from flow.store.sources.records import SourceRecord
from flow.store.writer import new_segment

_SMALLEST_TIER = 10_000
_MOST_DELETED = 0.3
_MOST_INPUTS = 32


def due_merges(
    manifest: Manifest, factor: int, most_lines: int, busy: Container[str] = ()
) -> list[list[SegmentEntry]]:
    """The groups of segments that should be merged now. None has a segment that is `busy`.

    Segments fall into tiers, each `factor` times the size of the last, and a tier is merged once
    it has `factor` members. So a line is rewritten once a tier, and few segments are ever live.
    A segment that has lost many sources is rewritten by itself.
    """
    tiers, groups, rest = defaultdict(list), [], []
    for entry in manifest.segments:
        if not entry.damaged and entry.name not in busy:
            tiers[int(math.log(max(_size(entry) / _SMALLEST_TIER, 1), factor))].append(entry)
    for _, members in sorted(tiers.items()):
        while len(members) >= factor and len(group := _smallest(members, most_lines)) > 1:
            groups.append(group)
            members = [entry for entry in members if entry not in group]
        rest += members
    return groups + [[entry] for entry in rest if _deleted_share(entry) > _MOST_DELETED]


def full_merge(manifest: Manifest, most_lines: int) -> list[SegmentEntry]:
    """The next step towards as few segments as possible, of today's format, with no deletions."""
    sound = [entry for entry in manifest.segments if not entry.damaged]
    if len(group := _smallest(sound, most_lines)) > 1:
        return group
    return [e for e in sound if e.deletions or e.info.get("format", 1) < FORMAT][:1]


def merge(
    files: Files,
    inputs: Sequence[SegmentEntry],
    edit: Callable[[SourceRecord], SourceRecord] | None = None,
) -> SegmentEntry:
    """Write one segment with the live sources of several. No manifest lists it yet."""
    from flow.store.segment import merge_segments
    from flow.store.segments.merging import can_copy, copy_segments

    segments = [(open_segment(files, entry), entry.deleted) for entry in inputs]
    is_sound = not any(entry.damaged for entry in inputs)  # or the index may be what is damaged
    write = copy_segments if is_sound and all(can_copy(s) for s, _ in segments) else merge_segments
    return new_segment(files, lambda url: write(url, segments, edit))


def _smallest(entries: Iterable[SegmentEntry], most_lines: int) -> list[SegmentEntry]:
    group, total = [], 0.0
    for entry in sorted(entries, key=_size)[:_MOST_INPUTS]:
        if (total := total + _size(entry)) <= most_lines:
            group.append(entry)
    return group


def _size(entry: SegmentEntry) -> float:
    """Roughly how many live lines a segment has. Each source adds one, as many have no text."""
    return float(entry.info["lines"] + entry.info["sources"]) * (1 - _deleted_share(entry))


def _deleted_share(entry: SegmentEntry) -> float:
    return 1 - entry.live_sources / int(entry.info["sources"])
