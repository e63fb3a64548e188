"""Decide which earlier line a new reading carries on."""

import numpy as np

from flow.lines import Line
from flow.stages.video.boxes import shared
from flow.stages.video.follow import Track
from flow.stages.video.letters import Relation, aligned, letters_of, relation
from flow.stages.video.shots import Shot

_FAINT = 70  # contrast of a watermark, which comes and goes with the picture behind it


def predecessor(
    line: Line, shot: Shot, missed: list[Track], under: list[Track]
) -> tuple[Track | None, Relation]:
    """The track that a reading follows, among those just lost and those that it overlaps.

    SAME makes them one line. PART and VARIANT make two lines of one group, and so one hit for
    the words that they share. OTHER, with a track, means that the reading took its place.
    """
    ranked = []
    for track in missed + under:
        is_fresh = track in under or track.sought == shot.time
        found = _relation(line, shot, track, is_fresh, track in under)
        if found is not None:
            distance = np.hypot(*(line.polygon.mean(axis=0) - track.polygon.mean(axis=0)))
            ranked.append((found, -float(distance), track))
    if not ranked:
        return None, Relation.OTHER
    found, _, track = max(ranked, key=lambda item: item[:2])
    return track, found


def _relation(
    line: Line, shot: Shot, track: Track, is_fresh: bool, is_alive: bool
) -> Relation | None:
    overlap = shared(line.polygon, track.polygon)
    in_place = max(overlap) > 0.5
    is_elusive = track.moving or track.template.contrast < _FAINT or track.line.confidence < 0.9
    apart = np.hypot(*(line.polygon.mean(axis=0) - track.polygon.mean(axis=0)))
    if not (is_fresh or is_elusive) or not (in_place or apart < 0.3 * max(shot.size)):
        return None
    old, new = letters_of(track.line.evidence), letters_of(line.evidence)
    found = relation(old, new)
    if found == Relation.SAME and (in_place or old.text == new.text or len(new.text) > 3):
        return found
    if found == Relation.PART and (is_alive or is_elusive or _scrolled(old.text, new.text)):
        return found
    is_scene = track.moving and aligned(old, new).ratio() > 0.5
    if in_place and (is_alive or is_scene):
        return Relation.VARIANT
    return Relation.OTHER if in_place and is_fresh else None


def _scrolled(old: str, new: str) -> bool:
    """Whether text that shares a part has lost its start and gained an end, or the reverse."""
    return min(len(old), len(new)) > 8 and old[:3] != new[:3] and old[-3:] != new[-3:]
