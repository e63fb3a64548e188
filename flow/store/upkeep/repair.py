"""Save what is intact in damaged segments.

A damaged segment loses a source only as any other does: when that is stored anew, or pruned. It
goes with its last source. Until then, a backup of it can be restored.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from flow.errors import StoreError
from flow.store.files import Location, open_files
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.snapshot import open_segment
from flow.store.sources.catalog import Catalog
from flow.store.upkeep.compaction import merge
from flow.store.upkeep.health import Verdict, check, record
from flow.store.writer import Writer

if TYPE_CHECKING:
    from flow.store.segment import Segment

_LINES_AT_ONCE = 20_000
_FEW = 32
_NAMED = 3


def repair(catalog: Catalog) -> list[str]:
    """Check again the segments that are or seem damaged, and copy out their intact sources.

    Returns what a user should be told.
    """
    files = catalog.files
    manifest, lease = lease_latest(files)
    suspects = [entry for entry in manifest.segments if _is_suspect(catalog, entry)]
    messages = []
    if suspects:
        verdict = Verdict(files.url, manifest.generation, len(suspects))
        with Writer(files, catalog) as writer:
            record(writer, {entry.name: check(catalog, entry, verdict) for entry in suspects})
            for entry in [entry for entry in writer.manifest.segments if entry.damaged]:
                saved = _salvage(writer, entry)
                messages.append(
                    f"{files.path(entry.folder)} is damaged: the lines of {saved:,} of its "
                    f"{entry.live_sources:,} sources were saved"
                )
    lease.release()
    return messages


def still_waiting(catalog: Catalog, manifest: Manifest) -> Iterator[str]:
    """For each damaged segment, what it keeps from searches and what would help."""
    for entry in (entry for entry in manifest.segments if entry.damaged):
        waiting = f"{entry.live_sources:,} of its sources wait"
        if urls := [url for url, _ in catalog.live(entry)]:
            names = ", ".join(urls[:_NAMED]) + (" and more" if urls[_NAMED:] else "")
            what = f"{waiting} to be read again or pruned ({names}); a backup of it will do too"
        else:
            what = (
                f"{waiting}, and their names are lost; restore it from a backup, or else index "
                "all that it may have held and then run `glyphflow verify --forget-damaged`"
            )
        yield f"{catalog.files.path(entry.folder)} is damaged: {what}"


def forget_damaged(store: Location) -> int:
    """Save what can be saved, drop the rest of each damaged segment, and count the sources lost."""
    catalog = Catalog(open_files(store))
    repair(catalog)
    with Writer(catalog.files, catalog) as writer:
        lost = {e.name: e.live_sources for e in writer.manifest.segments if e.damaged}
        writer.commit(
            lambda m: m.with_segments(e for e in m.segments if not (e.damaged and e.name in lost))
        )
    return sum(lost.values())


def _is_suspect(catalog: Catalog, entry: SegmentEntry) -> bool:
    try:
        return entry.damaged or not len(catalog.keys(entry).names)
    except StoreError:
        return True


def _salvage(writer: Writer, entry: SegmentEntry) -> int:
    """Move the sources that pass their chunks' checksums to a new segment, and count them."""
    catalog, every = writer.catalog, set(range(entry.info["sources"]))
    live = sorted(every - set(entry.deleted.tolist()))
    if not (intact := list(_intact(open_segment(writer.files, entry), live))):
        return 0
    saved = merge(writer.files, [entry.without(every - set(intact))])

    def change(base: Manifest) -> Manifest:
        old = next((e for e in base.segments if e.name == entry.name and e.damaged), None)
        if old is None:
            return base
        gone, held = set(old.deleted.tolist()), catalog.held(base)
        places = enumerate(zip(catalog.table(saved), intact, strict=True))
        stale = [place for place, (url, number) in places if number in gone or url in held]
        rest = tuple(old.without(intact) if e is old else e for e in base.segments)
        return writer.appended(replace(base, segments=rest), saved.without(stale))

    writer.commit(change)
    return len(intact)


def _intact(segment: "Segment", numbers: Sequence[int]) -> Iterator[int]:
    """Those of some sources that can be read whole, found by halving."""
    if _reads(segment, numbers):
        yield from numbers
    elif len(numbers) > 1:
        # Or a lost object would cost a read for each source. A source passed over only waits.
        half = len(numbers) // 2
        if half < _FEW or any(_reads(segment, [numbers[place]]) for place in (0, half, -1)):
            yield from _intact(segment, numbers[:half])
            yield from _intact(segment, numbers[half:])


def _reads(segment: "Segment", numbers: Sequence[int]) -> bool:
    try:
        for first in range(0, len(numbers), _LINES_AT_ONCE):
            some = numbers[first : first + _LINES_AT_ONCE]
            segment.records(some)
            lines = [line for number in some for line in segment.line_range(number)]
            for start in range(0, len(lines), _LINES_AT_ONCE):
                segment.read(lines[start : start + _LINES_AT_ONCE])
    except StoreError:
        return False
    return True
