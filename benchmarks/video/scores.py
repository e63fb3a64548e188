"""Score Glyphflow's hits, and a peer's readings, against what the footage is known to show."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from rapidfuzz import fuzz

from benchmarks.commands import glyphflow
from benchmarks.video.account import labels
from benchmarks.video.scenes import Truth
from benchmarks.video.truth import Truths

Hits = dict[tuple[str, str], list[Any]]
"""By text and file name, best first."""

TOLERANCE = 0.25
"""Seconds by which a time may be off."""

_NEAR = 80  # per cent likeness at which a peer has found a text


@dataclass
class Score:
    """How many true texts a tool found."""

    true: int = 0
    exact: int = 0
    missed: list[str] = field(default_factory=list)
    hits: list[int] = field(default_factory=list)
    """For each text that a search found, how many hits it gave while the text showed."""
    repeats: list[float] = field(default_factory=list)
    """The same, shared among the labelled texts that show it, since a word may be in several."""
    errors: list[float] = field(default_factory=list)
    """For each caption, the larger error of its start and its end; infinite if it was missed."""

    def __add__(self, other: "Score") -> "Score":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Score(*(own + theirs for own, theirs in pairs))

    def cells(self) -> list[str]:
        """Found, read exactly, hits an appearance and a text, and captions that are timed well."""
        counts = self.true - len(self.missed), self.exact
        cells = [f"{count}/{self.true}" if self.true else "" for count in counts]
        hits, errors = np.array(self.hits), np.array(self.errors)
        cells.append(f"{hits.mean():.2f} (one for {np.mean(hits == 1):.0%})" if self.hits else "")
        cells.append(f"{np.mean(self.repeats):.2f}" if self.repeats else "")
        good = errors <= TOLERANCE + 1e-6
        cells.append(f"{good.mean():.1%} (median {np.median(errors):.2f} s)" if self.errors else "")
        return cells


def score_peer(rows: list[Any], footage: Truths) -> Score:
    """A text is found if it is nearly in the texts of any frame that shows it."""
    score = Score()
    for path, truths in footage.items():
        frames = _frames(rows, path)
        for truth in truths:
            wanted = _squeezed(truth.text)
            texts = {text for time, text in frames if _meets(truth, time, time)}
            # A partial ratio looks for the shorter string in the longer, whichever that is.
            likeness = [fuzz.partial_ratio(wanted, text.ljust(len(wanted))) for text in texts]
            missed = [_named(path, truth)] * (max(likeness, default=0) < _NEAR)
            score += Score(1, int(any(wanted in text for text in texts)), missed)
    return score


def search(store: Path, texts: Iterable[str]) -> Hits:
    """Search for each text, in quotes and at default settings."""
    listed = store.with_suffix(".txt")
    listed.write_text("\n".join(f'"{text}"' for text in sorted(set(texts))), encoding="utf-8")
    _, output = glyphflow("search", "--queries", listed, "--store", store, "--limit", 0, "--json")
    hits: Hits = {}
    for hit in map(json.loads, output.splitlines()):
        hits.setdefault((hit["query"][1:-1], Path(hit["source"]).name), []).append(hit)
    return hits


def score_hits(hits: Hits, footage: Truths) -> Score:
    """A text is found if it has a hit while it shows."""
    score, labelled = Score(), {Path(name).name: own for name, own in labels().items()}
    for path, truths in footage.items():
        for truth in truths:
            texts = sum(
                _squeezed(truth.text) in _squeezed(label.text)
                for label in labelled.get(path.name, [])
                if _meets(truth, label.start, label.end)
            )
            own = hits.get((truth.text, path.name), [])
            own = [hit for hit in own if _meets(truth, hit["start"], hit["end"])]
            is_exact = any(_squeezed(truth.text) in _squeezed(hit["text"]) for hit in own)
            errors = [max(abs(h["start"] - truth.start), abs(h["end"] - truth.end)) for h in own]
            score += Score(
                true=1,
                exact=int(is_exact),
                missed=[] if own else [_named(path, truth)],
                hits=[len(own)] if own else [],
                repeats=[max(1, len(own) / max(texts, 1))] if own else [],
                errors=(errors or [math.inf])[:1] if truth.timed else [],  # of the best hit
            )
    return score


def false_hits(hits: Hits, footage: Truths, decoys: list[str], rows: list[Any]) -> list[str]:
    """The hits for decoys in files where neither the truth nor a peer's `rows` hold them."""
    false = []
    for path, truths in footage.items():
        texts = {text for _, text in _frames(rows, path)} | {_squeezed(t.text) for t in truths}
        shown = " ".join(texts)
        false += [
            f"{word} ({path.stem}, {hit['start']:.1f} s, read as {hit['text']!r})"
            for word in decoys
            if word not in shown
            for hit in hits.get((word, path.name), [])
        ]
    return false


def _frames(rows: list[Any], path: Path) -> list[tuple[float, str]]:
    return [(r["time"], _squeezed("".join(r["texts"]))) for r in rows if r["source"] == str(path)]


def _named(path: Path, truth: Truth) -> str:
    return f"{truth.text} ({path.stem}, {truth.start:g} s)"


def _meets(truth: Truth, start: float, end: float) -> bool:
    return start < truth.end + TOLERANCE and end > truth.start - TOLERANCE


def _squeezed(text: str) -> str:
    return "".join(character for character in text.lower() if character.isalnum())
