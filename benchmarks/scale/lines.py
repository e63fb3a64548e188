"""Synthetic lines for the scale benchmark: Zipf-distributed words, spelt with real evidence.

No picture is drawn or read. Each character of a synthetic line is a run of columns cut from a real
line, chosen by the probability that the run gives the character. So the second guesses are the
recogniser's own, and the likeliest reading is wrong about as often as it says it is.
"""

import re
from collections import Counter
from collections.abc import Iterable, Set
from pydoc_data.topics import topics

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from flow.lines import COST_STEPS, TOP_K
from flow.numeric.ragged import offsets_of, spans
from flow.readers.shared.ngrams import ALPHABET, BOUNDARY, ENGLISH, SYMBOLS
from flow.store.segments.table import FIRST_HEAD, HEAD, LineTable, with_defaults

_WORDS_A_LINE = (0.5, 0.3, 0.15, 0.05)
_INVENTED_WORDS = 400_000
_LONGEST_WORD = 14
_COMMON_WORDS = 300
_QUALITY_BORDERS = (0.8, 0.97)
_DRAWS = 4096
_CODES = np.frombuffer(f"{ALPHABET} ".encode(), np.uint8)


def vocabulary(names: Iterable[str], without: Set[str]) -> list[str]:
    """Words, commonest first: everyday English mixed with `names`, then invented ones."""
    prose = Counter(re.findall("[a-z]+", " ".join(topics.values()).lower()))
    common = [word for word, _ in prose.most_common(_COMMON_WORDS)]
    signs = [word for word in map(str.lower, names) if set(word) <= set(ALPHABET)]
    mixed = [word for pair in zip(common, signs, strict=False) for word in pair]
    words = dict.fromkeys([*mixed, *signs, *_invented_words(np.random.default_rng(0))])
    return [word for word in words if word and word not in without]


def zipf(count: int) -> NDArray[np.float64]:
    """The probability of each rank, by the law of Zipf and Mandelbrot."""
    weights = 1 / (np.arange(count) + 3)
    return weights / weights.sum()


def _invented_words(random: Generator) -> list[str]:
    """Walks through the shipped English character 4-grams. The short ones are mostly real."""
    with np.load(ENGLISH) as english:
        grams, weights = english["grams"].astype(np.int64), english["weights"]
    counts = np.zeros((SYMBOLS,) * 4)
    np.add.at(counts, tuple(grams.T), weights)
    passed = counts.cumsum(axis=3, dtype=np.float32)
    symbols = np.full((3 + _LONGEST_WORD, _INVENTED_WORDS), BOUNDARY)
    going = np.arange(_INVENTED_WORDS)
    for n in range(3, len(symbols)):
        odds = passed[tuple(symbols[n - 3 : n, going])]
        draws = random.random(len(going)) * odds[:, -1]
        symbols[n, going] = (odds[:, :-1] <= draws[:, None]).sum(axis=1)
        going = going[symbols[n, going] != BOUNDARY]
    symbols[-1] = BOUNDARY
    return _CODES[symbols[3:].T].tobytes().decode().split()


class Speller:
    """Makes lines of some words from the columns of some real lines."""

    def __init__(self, words: list[str], real: LineTable) -> None:
        self._real = real = real.take(np.flatnonzero(~real.heads["alternative"]))
        self._text = np.frombuffer("".join(f"{word} " for word in words).encode(), np.uint8)
        self._word_offsets = offsets_of([len(word) + 1 for word in words])
        self._word_odds = zipf(len(words)).cumsum()

        # A run goes from a column that starts a character up to the next such column of its line.
        line = np.repeat(np.arange(len(real)), real.heads["columns"])
        shown = np.where(real.costs[:, 0] < real.blank, real.classes[:, 0], 0)
        starts = np.flatnonzero((shown != 0) & (shown != np.roll(shown, 1)))
        inside = line[starts[:-1]] == line[starts[1:]]
        self._starts, self._lengths = starts[:-1][inside], np.diff(starts)[inside]
        self._margins = real.columns.offsets[:-1][shown[real.columns.offsets[:-1]] == 0]
        quality = np.digitize(real.heads["confidence"], _QUALITY_BORDERS)[line[self._starts]]
        self._qualities = quality
        self._runs = self._draw_runs(quality)

    def _draw_runs(self, quality: NDArray[np.int64]) -> NDArray[np.int64]:
        """(quality, code point, draw) runs. A character that a quality lacks borrows from all."""
        random = np.random.default_rng(0)
        classes = self._real.classes[self._starts]
        probabilities = np.exp(self._real.costs[self._starts] / -COST_STEPS)
        runs = np.zeros((len(_QUALITY_BORDERS) + 1, 128, _DRAWS), np.int64)
        for code in _CODES:
            odds = (probabilities * (classes == code)).sum(axis=1) + 1e-12
            for level in range(len(runs)):
                own = odds * (quality == level)
                own = own if own.sum() >= 1 else odds
                runs[level, code] = random.choice(len(own), _DRAWS, p=own / own.sum())
        return runs

    def lines(self, count: int, random: Generator) -> LineTable:
        """So many new lines, each with its own draw of words, columns and place."""
        word_counts = random.choice(len(_WORDS_A_LINE), count, p=_WORDS_A_LINE) + 1
        words = np.searchsorted(self._word_odds[:-1], random.random(word_counts.sum()))
        sizes = self._word_offsets[words + 1] - self._word_offsets[words]
        sizes[word_counts.cumsum() - 1] -= 1  # no space ends a line
        codes = self._text[spans(self._word_offsets[words], sizes)]
        letters = offsets_of(sizes)[offsets_of(word_counts)]
        quality = np.repeat(random.choice(self._qualities, count), np.diff(letters))
        runs = self._runs[quality, codes, random.integers(_DRAWS, size=len(codes))]

        starts = np.insert(self._starts[runs], letters[:-1], random.choice(self._margins, count))
        lengths = np.insert(self._lengths[runs], letters[:-1], 1)
        rows = spans(starts, lengths)
        offsets = offsets_of(lengths)[letters + np.arange(count + 1)]
        columns = np.diff(offsets)
        widths = np.repeat(columns + random.random(count), columns)
        positions = (spans(np.zeros(count, np.int64), columns) + 0.5) / widths

        firsts = self._starts[runs] * TOP_K
        read = self._real.classes.ravel()[firsts]
        sureness = np.exp(self._real.costs.ravel()[firsts] / -COST_STEPS)
        heads = with_defaults(np.zeros(count, FIRST_HEAD), HEAD)
        heads["start"] = heads["end"] = heads["at"] = np.nan
        heads["columns"], heads["points"], heads["text_bytes"] = columns, 4, np.diff(letters)
        confidence = np.add.reduceat(sureness, letters[:-1]) / np.diff(letters)
        heads["confidence"] = confidence.astype(np.float32)
        return LineTable(
            heads,
            self._real.classes.take(rows, axis=0),
            self._real.costs.take(rows, axis=0),
            self._real.blank[rows],
            positions.astype(np.float32),
            _boxes(columns, random),
            np.where(read < 128, read, ord("?")).astype(np.uint8),
        )


def _boxes(columns: NDArray[np.int64], random: Generator) -> NDArray[np.float32]:
    corner = random.uniform(0, 700, (len(columns), 1, 2))
    size = random.uniform(12, 40, (len(columns), 1)) * np.c_[columns / 6, np.ones(len(columns))]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    return (corner + size[:, None] * square).reshape(-1, 2).astype(np.float32)
