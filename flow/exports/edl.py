"""Hits in video as a CMX 3600 edit decision list, which video editors import."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from flow.errors import UsageError
from flow.exports.saving import save
from flow.media.replacing import check_replaceable
from flow.search.hits import Hit, load_source
from flow.store.snapshot import Snapshot
from flow.text.plaintext import plain
from flow.times.timecodes import Timecode, timecode_of

_REEL = 8  # characters

_Event = tuple[Hit, range]


def save_edls(
    snapshot: Snapshot, hits: Iterable[Hit], path: Path, warn: Callable[[str], None]
) -> dict[Path, int]:
    """Write the hits by source and time, and return how many each file has.

    A list has one frame rate, so hits at others go to files beside it, such as `hits.25fps.edl`.
    """
    events, clocks, untimed = defaultdict(list), dict[str, Timecode | None](), set()
    for hit in hits:
        if hit.start is not None and hit.end is not None:
            if hit.source_id not in clocks:
                clocks[hit.source_id] = load_source(snapshot, hit.source_id).clock
            if clock := clocks[hit.source_id]:
                events[clock._replace(first=0)].append((hit, clock.frames(hit.start, hit.end)))
            else:
                untimed.add(hit.source)
    if untimed:
        raise UsageError(
            f"{len(untimed):,} of the videos, such as {min(untimed)}, have no timecode stored; "
            "`glyphflow index` takes it from their headers, and reads no text again"
        )
    first, *others = sorted(events, key=lambda c: -len(events[c])) or [timecode_of("25", None)]
    names = {first: path} | {c: path.with_stem(f"{path.stem}.{_rate(c)}") for c in others}
    for name in names.values():
        check_replaceable(name, "edl")
    for clock, name in names.items():
        save(_edl(name.stem, clock, events[clock]), name, "edl")
    if others:
        warn(f"the hits have {len(names)} frame rates; {path} has those at {_rate(first)}")
    return {name: len(events[clock]) for clock, name in names.items()}


def _rate(clock: Timecode) -> str:
    return f"{float(clock.rate):.5g}fps{'-drop' * clock.drops}"


def _edl(title: str, clock: Timecode, events: list[_Event]) -> Iterator[str]:
    yield f"TITLE: {plain(title)}\nFCM: {'DROP' if clock.drops else 'NON-DROP'} FRAME\n"
    cursor = timecode_of(clock.rate, "01:00:00;00" if clock.drops else "01:00:00:00").first
    reels = _reels(sorted({hit.source for hit, _ in events}))
    ordered = sorted(events, key=lambda event: (event[0].source, event[1].start))
    pieces = ((hit, part) for hit, frames in ordered for part in _by_day(clock, frames))
    for number, (hit, frames) in enumerate(pieces, 1):
        ends = [clock.label(frames.start), clock.label(frames.stop)]
        ends[1] = f"24{ends[1][2:]}" if ends[1] < ends[0] else ends[1]
        ends += [clock.label(cursor), clock.label(cursor := cursor + len(frames))]
        yield f"\n{number:03}  {reels[hit.source]:<{_REEL}} V     C        {' '.join(ends)}\n"
        yield f"* FROM CLIP NAME: {plain(hit.source.rpartition('/')[2])}\n"
        yield f"* SOURCE FILE: {plain(hit.source)}\n* COMMENT: {plain(hit.text)}\n"


def _by_day(clock: Timecode, frames: range) -> list[range]:
    """Split a range of frames at midnight.

    Timecode starts again there, and an event must not run backwards.
    """
    day = timecode_of(clock.rate, "24:00:00;00" if clock.drops else "24:00:00:00").first
    midnight = (frames.start // day + 1) * day
    parts = range(frames.start, min(midnight, frames.stop)), range(midnight, frames.stop)
    return [part for part in parts if part]


def _reels(urls: list[str]) -> dict[str, str]:
    """A short name for each source, and never one that an editor takes for black or for bars."""
    reels, taken = {}, {"", "BL", "BLK", "BLACK", "BARS", "AX"}
    for number, url in enumerate(urls, 1):
        stem = unicodedata.normalize("NFKD", url.rpartition("/")[2].rsplit(".", 1)[0])
        name = stem = re.sub("[^A-Z0-9_]", "", stem.upper())[:_REEL]
        while name in taken:
            name, number = f"{stem[: _REEL - len(str(number))]}{number}", number + 1
        taken.add(name)
        reels[url] = name
    return reels
