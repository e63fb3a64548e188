"""The one answer to "is this the same text?", from place, time, ink and evidence."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from flow.models.trees import load_trees
from flow.stages.boxes import MOSTLY
from flow.stages.letters import letters_of
from flow.stages.video.texts.compare import difference, displacement, weight
from flow.stages.video.texts.text import IMPRINT, Bounds, Text


def same_text(earlier: Sequence[Text], text: Text) -> list[float]:
    """For each of some texts, the log-odds that another is more of it."""
    return load_trees("same").log_odds([clues(each, text, earlier) for each in earlier])


def clues(a: Text, b: Text, others: Sequence[Text]) -> dict[str, float]:
    """What the odds are fitted on. Some of the `others` may have had the place in between."""
    if b.trace.start < a.trace.start:
        a, b = b, a
    old, new = a.trace, b.trace
    height, gap = min(old.height, new.height), new.start - old.end
    last_line = a.reading_before(b)
    last, first = letters_of(last_line.evidence), letters_of(b.first.evidence)
    found, confidence = difference(last, first), min(last_line.confidence, b.first.confidence)
    move, (inside, covering) = displacement(last_line, b.first), overlap(old.last, new.first)
    apart = [(new.first[n] - old.last[n]) / height for n in range(4)]
    between = [
        weight(each.best)
        for each in others
        if old.end < (each.trace.start + each.trace.end) / 2 < new.start
        and min(overlap(each.trace.last, new.first)) > MOSTLY / 2
    ]
    return {
        "gap": gap,
        "absence": max(gap, 0) * min(old.went[0], new.came[0]) * min(old.contrast, new.contrast),
        "replaced": max(between, default=0.0),
        "overlap": min(inside, covering),
        "within": max(inside, covering),
        "expected": max(overlap(old.next, new.first)),
        "across": min(abs(apart[0]), abs(apart[2])),
        "down": abs(apart[1] + apart[3]) / 2,
        "distance": math.hypot(apart[0] + apart[2], apart[1] + apart[3]) * height / new.frame[1],
        "slid": math.hypot(move.x, move.y) / height if move else math.nan,
        "taller": max(old.height, new.height) / height,
        "imprints": _correlation(a, b),
        **dict(zip(("went", "erased", "gained", "cut"), old.went, strict=True)),
        **dict(zip(("came", "inked", "cleared"), new.came, strict=False)),
        "contrast": min(old.contrast, new.contrast),
        "score": min(old.score, new.score),
        "moved": (old.moved + new.moved) / (old.samples + new.samples),
        "restless": max(old.tracks, new.tracks),
        **found._asdict(),
        "contradiction": max(found.conflict, found.digit) * confidence**16,
        "weight": min(weight(last_line), weight(b.first)),
        "clearest": max(old.contrast, new.contrast),
        "steadiness": min(old.samples / old.tracks, new.samples / new.tracks),
        "letters": min(len(last.text), len(first.text)),
        "lengths": (1 + len(first.text)) / (1 + len(last.text)),
        "confidence": confidence,
        "best_confidence": min(a.best.confidence, b.best.confidence),
    }


def overlap(a: Bounds, b: Bounds) -> tuple[float, float]:
    """The shares of two boxes that lie in the other."""
    width, height = min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])
    if width <= 0 or height <= 0:
        return 0.0, 0.0
    inside, covering = (width * height / ((x[2] - x[0]) * (x[3] - x[1])) for x in (a, b))
    return inside, covering


def _correlation(a: Text, b: Text) -> float:
    """How alike two imprints are where they overlap in the frame."""
    if max(overlap(a.trace.imprinted, b.trace.imprinted)) < MOSTLY:
        return math.nan
    # The smaller has the finer imprint.
    small, large = sorted(
        (a, b), key=lambda text: text.trace.imprinted[2] - text.trace.imprinted[0]
    )
    own, other, rows = large.trace.imprinted, small.trace.imprinted, []
    for axis, size in enumerate(IMPRINT[::-1]):
        side = other[axis + 2] - other[axis]
        scale = (own[axis + 2] - own[axis]) / side
        offset = (own[axis] - other[axis]) / side * size + (scale - 1) / 2
        rows.append([scale * (axis == 0), scale * (axis == 1), offset])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    moved = cv2.warpAffine(small.imprint.astype("f4"), np.array(rows), IMPRINT[::-1], flags=flags)
    kept = large.imprint * (moved != 0).astype("f4")
    norms = math.sqrt(float(np.vdot(moved, moved) * np.vdot(kept, kept)))
    return float(np.vdot(moved, kept)) / norms if norms else math.nan
