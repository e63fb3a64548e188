"""How well the films' captions are found, and what the other hits are."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum
from pathlib import Path
from statistics import mode

import numpy as np

from benchmarks.archive.captions import Caption
from benchmarks.commands import glyphflow, print_table
from flow.search.engine import search
from flow.search.hits import Hit
from flow.store.snapshot import Snapshot, open_snapshot
from flow.text.alphabet import fold

_SAMPLED_WORDS = 500
_THRESHOLDS = (0.5, 0.7)  # the default, and the one that leaves out parts of words
_RANKED = 20
_EXPLAINED = 5


class Verdict(Enum):
    """What a hit is."""

    RIGHT = "Right: the first on a caption with the whole word"
    AGAIN = "A second hit on such a caption"
    INSIDE = "Inside a longer word of a caption, or across a space"
    WRONG = "Wrong: on a caption without those letters"
    FOOTAGE = "On no caption, in text that was read with those letters"
    ELSEWHERE = "On no caption, in text that was read otherwise"


class Judge:
    """Holds hits against the captions, by time and by place."""

    def __init__(self, captions: Sequence[Caption]) -> None:
        self._captions = defaultdict(list)
        for caption in captions:
            self._captions[caption.film].append(caption)

    def verdicts(self, word: str, hits: Sequence[Hit]) -> Iterator[Verdict]:
        """For each hit of a word in capitals, best first."""
        found = []
        for hit in hits:
            under = [each for each in self._captions[Path(hit.source).name] if _is_on(hit, each)]
            whole = [each for each in under if word in each.text.upper().split()]
            if new := [each for each in whole if each not in found]:
                found.append(new[0])
                yield Verdict.RIGHT
            elif whole:
                yield Verdict.AGAIN
            elif any(_has(each.text, word) for each in under):
                yield Verdict.INSIDE
            elif under:
                yield Verdict.WRONG
            else:  # the footage's own text has no labels
                yield Verdict.FOOTAGE if _has(hit.text, word) else Verdict.ELSEWHERE


def _has(text: str, word: str) -> bool:
    return fold(word) in fold(text).replace(" ", "")


def _is_on(hit: Hit, caption: Caption) -> bool:
    if hit.start >= caption.end or hit.end <= caption.start:
        return False
    (x, y), (left, top, right, bottom) = np.mean(hit.polygon, axis=0), caption.box
    return left <= x <= right and top <= y <= bottom


def retrieval(store: Path, captions: Sequence[Caption]) -> None:
    """Judge all hits of a sample of the words that are shown, and the first hits of common ones."""
    shown = Counter(word for caption in captions for word in caption.text.upper().split())
    sample = np.random.default_rng(0).permutation(sorted(shown))[:_SAMPLED_WORDS].tolist()
    snapshot, judge = open_snapshot(store), Judge(captions)
    counts = [Counter[Verdict]() for _ in _THRESHOLDS]
    in_footage = defaultdict[str, list[str]](list)
    for word in sample:
        hits = search(snapshot, word, limit=0, min_score=min(_THRESHOLDS))
        for hit, verdict in zip(hits, judge.verdicts(word, hits), strict=True):
            for count, threshold in zip(counts, _THRESHOLDS, strict=True):
                count[verdict] += hit.score >= threshold
            if verdict is Verdict.FOOTAGE:
                in_footage[word].append(hit.text)
    rows = [
        [kind.value, *(f"{c[kind]:,} ({c[kind] / max(c.total(), 1):.1%})" for c in counts)]
        for kind in Verdict
    ]
    relevant = sum(shown[word] for word in sample)
    rows.append(["Recall", *(f"{count[Verdict.RIGHT] / relevant:.1%}" for count in counts)])
    header = f"Hits of {len(sample)} of the {len(shown):,} words"
    print_table([header, *(f"From {threshold}" for threshold in _THRESHOLDS)], rows)
    _print_footage(in_footage)
    if common := [word for word in sample if shown[word] >= _RANKED]:
        _print_ranking(store, snapshot, judge, common)


def _print_footage(readings: dict[str, list[str]]) -> None:
    most = sorted(readings.items(), key=lambda item: -len(item[1]))[:_EXPLAINED]
    print_table(
        ["Most hits on no caption", "Hits", "Commonest reading"],
        ([word, f"{len(texts):,}", mode(texts)] for word, texts in most),
    )


def _print_ranking(store: Path, snapshot: Snapshot, judge: Judge, words: Sequence[str]) -> None:
    right, times = np.zeros(_RANKED), []
    for word in words:
        began = time.perf_counter()
        hits = search(snapshot, word, limit=_RANKED, min_score=0)
        times.append(1000 * (time.perf_counter() - began))
        right[: len(hits)] += [verdict is Verdict.RIGHT for verdict in judge.verdicts(word, hits)]
    # The best of two, because the very first search of an installation compiles its kernels.
    cold = min(glyphflow("search", words[0], "--store", store)[0] for _ in range(2))
    rows = [
        *((f"P@{k}", f"{right[:k].mean() / len(words):.1%}") for k in (10, _RANKED)),
        ("A warm search with no threshold, median", f"{np.median(times):.0f} ms"),
        ("A cold `glyphflow search`", f"{cold:.2f} s"),
    ]
    print_table((f"The {len(words)} of them that show {_RANKED} times or more", "Measured"), rows)
