"""The real clips with their true texts, and how a tool's output is scored against any truth."""

import json
import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from rapidfuzz import fuzz

from benchmarks.commands import glyphflow
from benchmarks.video.scenes import Truth

Truths = dict[Path, list[Truth]]
"""Files, and what each is known to show."""

TOLERANCE = 0.25
"""Seconds by which a time may be off."""

# Model-labelled. The Chinese clips come with their publisher's transcripts instead.
_LABELS = {
    "captions-english": ["I've decided, Rem.", "Yes?", "Yami Sukehiro"],
    "captions-cyrillic": [],  # no tool's model reads this script, so it counts for time only
    "highway": [
        "Dixon Rd", "Martin Grove Rd", "Islington Avenue", "NORTH/NORD", "SOUTH/SUD", "Pearson",
        "3 km", "5 km", "BLACKVUE DR650GW-2CH/FHD-HD", *(f"07:45:0{n}" for n in range(3, 9)),
    ],
    "street-signs": ["DO NOT", "ENTER", "WINES", "LIQUORS", "ALL", "TRAFFIC"],
    "bikes": ["TAXI"],
}  # fmt: skip
_CAPTIONED = ("captions-english", "captions-chinese-1", "captions-chinese-2", "captions-cyrillic")
_MOVING = ("highway", "street-signs", "bikes")
_NEAR = 80  # per cent likeness at which a peer has found a text


@dataclass
class Score:
    """How many true texts a tool found."""

    true: int = 0
    found: int = 0
    exact: int = 0
    errors: list[float] = field(default_factory=list)
    """For each caption, the larger error of its start and its end; infinite if it was missed."""

    def __add__(self, other: "Score") -> "Score":
        counts = self.true + other.true, self.found + other.found, self.exact + other.exact
        return Score(*counts, self.errors + other.errors)

    @property
    def timing(self) -> str:
        """The share of captions that are timed well, and the median error."""
        if not self.errors:
            return ""
        good = np.mean(np.array(self.errors) <= TOLERANCE + 1e-6)
        return f"{good:.1%} (median {np.median(self.errors):.2f} s)"


def real_clips(data: Path) -> dict[str, Truths]:
    """Real captioned footage, and real footage from a moving camera."""

    def labelled(name: str) -> tuple[Path, list[Truth]]:
        path = data / "video" / f"{name}.mp4"
        texts = _LABELS.get(name)
        if texts is None:  # a row may hold a caption twice, as the picture does
            rows = path.with_suffix(".txt").read_text(encoding="utf-8").splitlines()
            texts = list(dict.fromkeys(word for row in rows for word in row.split()))
        return path, [Truth(text, 0.0, math.inf) for text in texts]

    return {"captioned": dict(map(labelled, _CAPTIONED)), "moving": dict(map(labelled, _MOVING))}


def steady_texts(rows: list[Any]) -> list[Truth]:
    """For a clip without labels: what a peer reads alike in two frames or more."""
    counts = Counter(_squeezed(text) for row in rows for text in row["texts"])
    return [Truth(text, 0.0, math.inf) for text, count in counts.items() if count > 1 and text]


def score_peer(rows: list[Any], footage: Truths) -> Score:
    """A text is found if it is nearly in the texts of any frame that shows it."""
    score = Score()
    for path, truths in footage.items():
        frames = [
            (r["time"], _squeezed("".join(r["texts"]))) for r in rows if r["source"] == str(path)
        ]
        for truth in truths:
            wanted = _squeezed(truth.text)
            texts = [text for time, text in frames if _meets(truth, time, time)]
            # A partial ratio looks for the shorter string in the longer, whichever that is.
            likeness = [fuzz.partial_ratio(wanted, text.ljust(len(wanted))) for text in texts]
            is_exact = any(wanted in text for text in texts)
            score += Score(1, int(max(likeness, default=0) >= _NEAR), int(is_exact))
    return score


def score_store(store: Path, footage: Truths) -> Score:
    """A text is found if a search for it, at default settings, has a hit while it shows."""
    queries = {truth.text: _query(truth.text) for truths in footage.values() for truth in truths}
    if not queries:
        return Score()
    listed = store.with_suffix(".txt")
    listed.write_text("\n".join(sorted(set(queries.values()))), encoding="utf-8")
    _, output = glyphflow("search", "--queries", listed, "--store", store, "--limit", 0, "--json")
    hits = [json.loads(row) for row in output.splitlines()]
    score = Score()
    for path, truths in footage.items():
        for truth in truths:
            own = [
                hit
                for hit in hits
                if (hit["query"], Path(hit["source"]).name) == (queries[truth.text], path.name)
                and _meets(truth, hit["start"], hit["end"])
            ]
            is_exact = any(_squeezed(truth.text) in _squeezed(hit["text"]) for hit in own)
            errors = [max(abs(h["start"] - truth.start), abs(h["end"] - truth.end)) for h in own]
            error = errors[0] if errors else math.inf  # of the best hit
            score += Score(1, int(bool(own)), int(is_exact), [error] if truth.timed else [])
    return score


def _query(text: str) -> str:
    return f'"{text}"'


def _meets(truth: Truth, start: float, end: float) -> bool:
    return start < truth.end + TOLERANCE and end > truth.start - TOLERANCE


def _squeezed(text: str) -> str:
    return "".join(character for character in text.lower() if character.isalnum())
