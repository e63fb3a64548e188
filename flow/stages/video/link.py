"""Decide which earlier line a new reading carries on."""

from difflib import SequenceMatcher

import numpy as np

from flow.lines import Line
from flow.stages.boxes import shared
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.follow import REWRITTEN, Track
from flow.stages.video.letters import Relation, letters_of, likeness, only_digits_differ, relation

_SURE = 0.9  # confidence of a reading that can be taken at its word
_ALIKE = 0.75
_FLEETING = 0.6  # seconds: no caption of a dozen letters goes so soon
_REACH = 0.3  # of the frame: the furthest that a line gets between two sightings


def predecessor(
    new: Track, previous: BlockFrame, frame: BlockFrame, missed: list[Track], under: list[Track]
) -> tuple[Track | None, Relation]:
    """The track that a new one follows, among those lately lost and those that it overlaps.

    SAME makes them one line. PART and VARIANT make two lines of one group, and so one hit for
    the words that they share. OTHER, with a track, means that the new one took its place.
    """
    ranked = []
    for old in missed + under:
        apart = float(np.hypot(*(new.polygon.mean(axis=0) - old.polygon.mean(axis=0))))
        in_place = max(shared(new.polygon, old.polygon)) > 0.5
        is_fresh = old.sought == frame.time
        if not (in_place or apart < _REACH * max(frame.size)):
            continue
        if not (is_fresh or old.is_elusive or old.line.confidence < _SURE):
            continue
        found = _relation(new.line, old, in_place, old in under)
        if new.appearance.spellings & old.appearance.spellings:
            found = Relation.SAME
        elif is_fresh and in_place and not old.moving:
            found = _by_ink(new, old, previous, found)
        if found or (in_place and is_fresh):
            # A scoreboard follows itself, though the same name passes by on the pitch.
            stays = in_place and is_fresh and not old.moving and _likeness(new, old) > _ALIKE
            ranked.append((found == Relation.SAME, stays, found, -apart, old))
    if not ranked:
        return None, Relation.OTHER
    *_, found, _, track = max(ranked, key=lambda item: item[:-1])
    return track, found


def is_look_alike(new: Track, old: Track) -> bool:
    """Whether a line that stands still reads nearly as it did, and either reading may be wrong."""
    if old.moving or not old.is_mostly_there or old.sought == old.seen:
        return False
    a, b = letters_of(new.line.evidence), letters_of(old.line.evidence)
    is_proven = min(a.weakest, b.weakest) > _SURE and old.change.most_erased >= REWRITTEN
    return likeness(a, b) > _ALIKE and not (is_proven or only_digits_differ(a, b, _SURE))


def hand_over(old: Track, new: Track, relation: Relation) -> None:
    """Where one line follows another, the one that lost more ink at once knows when it was."""
    before, after = old.appearance, new.appearance
    if old.moving:
        before.end = max(before.end, after.start if relation else 0.0)
    elif relation or before.end > after.start or min(old.proof, new.proof) < REWRITTEN:
        if old.proof > new.proof and old.sought > old.seen and relation != Relation.PART:
            after.start = before.end
        else:
            before.end = after.start


def _likeness(a: Track, b: Track) -> float:
    return likeness(letters_of(a.line.evidence), letters_of(b.line.evidence))


def _relation(line: Line, track: Track, in_place: bool, is_alive: bool) -> Relation:
    old, new = letters_of(track.line.evidence), letters_of(line.evidence)
    found = relation(old, new)
    if found == Relation.SAME and (in_place or len(new.text) > 3):
        return found
    # Where all the old ink is still there, only the reading has changed, or text was added.
    is_intact = is_alive or (track.change.most_erased < REWRITTEN and track.change.lost < 0.1)
    is_intact |= old.text in new.text and track.change.lost < 0.15
    if found == Relation.PART and (is_intact or track.is_elusive or _scrolled(old.text, new.text)):
        return found
    if in_place and _slid(track, old.text, new.text):
        return Relation.PART
    is_unsure = track.moving or min(line.confidence, track.line.confidence) < _SURE
    is_alike = likeness(old, new) > 0.5
    if in_place and (is_alive or (is_unsure and is_alike and (track.is_elusive or is_intact))):
        return Relation.VARIANT
    return Relation.OTHER


def _by_ink(new: Track, old: Track, previous: BlockFrame, by_letters: Relation) -> Relation:
    """Two different readings in one place: the ink has the last word, where it is plain."""
    if _likeness(new, old) < _ALIKE:
        return by_letters
    changes = old.change, new.ink.change(previous, new.pose, False)
    if by_letters != Relation.PART and max(change.most_lost for change in changes) < 1:
        return Relation.SAME
    is_sure = min(old.line.confidence, new.line.confidence) >= _SURE
    is_plain = is_sure and not (old.is_elusive or new.is_elusive)
    is_rewritten = is_plain and max(change.most_erased for change in changes) >= REWRITTEN
    return Relation.OTHER if by_letters == Relation.SAME and is_rewritten else by_letters


def _slid(track: Track, old: str, new: str) -> bool:
    """Whether a long line has changed at once and kept most of its letters, in one run.

    A ticker does so if it is read with its fixed label, for then its ink cannot be followed.
    """
    appearance = track.appearance
    if not (appearance.was_seen_to_come and track.seen - appearance.start < _FLEETING):
        return False
    count = SequenceMatcher(None, old, new, False).find_longest_match().size
    return count >= max(12, min(len(old), len(new)) / 2)


def _scrolled(old: str, new: str) -> bool:
    """Whether text that shares a part has lost its start and gained an end, or the reverse."""
    return min(len(old), len(new)) > 8 and old[:3] != new[:3] and old[-3:] != new[-3:]
