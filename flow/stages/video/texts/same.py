"""The one answer to "is this the same text?", from place, time, ink and evidence."""

import cmath
import math
from collections.abc import Sequence

from flow.lines import SURE
from flow.models.trees import load_trees
from flow.stages.boxes import MOSTLY
from flow.stages.letters import letters_of
from flow.stages.video.texts.compare import difference, displacement, weight
from flow.stages.video.texts.text import Bounds, Text

_WARY = 2.0  # log-odds


def same_text(earlier: Sequence[Text], text: Text) -> list[float]:
    """For each of some texts, the log-odds that another is more of it."""
    cases = [clues(each, text, earlier) for each in earlier]
    odds = {
        name: iter(load_trees(name).log_odds([case for case in cases if trees_for(case) == name]))
        for name in set(map(trees_for, cases))
    }
    return [next(odds[trees_for(case)]) - _WARY * _would_hide(case) for case in cases]


def _would_hide(case: dict[str, float]) -> bool:
    """Whether both texts are sure, but share no letters where they meet. One would be lost."""
    return case["shared"] == 0 and case["best_confidence"] > SURE


def trees_for(case: dict[str, float]) -> str:
    """Text that went and came up elsewhere has its own. Among captions, it would be too rare."""
    return "leap" if case["gap"] > 0 and case["within"] < MOSTLY / 2 else "same"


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
    course, step = _middle(old.last) - _middle(old.first), _middle(new.first) - _middle(old.last)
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
        "distance": 2 * abs(step) / new.frame[1],
        "swerve": abs(cmath.phase(step / course)) if abs(course) > height / 2 else math.nan,
        "slid": math.hypot(move.x, move.y) / height if move else math.nan,
        "taller": max(old.height, new.height) / height,
        **dict(zip(("went", "erased", "gained", "cut"), old.went, strict=True)),
        **dict(zip(("came", "inked", "cleared"), new.came, strict=False)),
        "contrast": min(old.contrast, new.contrast),
        "score": min(old.score, new.score),
        "moved": (old.moved + new.moved) / (old.samples + new.samples),
        "restless": max(old.tracks, new.tracks),
        **found._asdict(),
        "matched": found.shared * min(len(last.text), len(first.text)),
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


def _middle(box: Bounds) -> complex:
    return complex(box[0] + box[2], box[1] + box[3]) / 2
