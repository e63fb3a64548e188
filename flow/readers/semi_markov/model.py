"""The semi-Markov model's terms. A parse costs the dot product of its features and the weights."""

import json
import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.models.weights import TRAINED
from flow.readers.semi_markov.search import Beam, Graph, Terms, search
from flow.readers.shared import ngrams
from flow.readers.shared.columns import FLOOR, SPACE, UNSEEN, Columns
from flow.readers.shared.lexicon import Lexicon, Trie
from flow.readers.shared.reader import Vocabulary

WEIGHTS = TRAINED / "semi_markov.json"

_MAX_WIDTH = 12
_WIDTHS = dict.fromkeys("ijl1.,:;'!| ", 0.6) | dict.fromkeys("frt-()", 0.8) | {"m": 1.4, "w": 1.4}
UNSPACED = "\u2e80"  # from here on, scripts put no spaces between words
_NO_WORDS = Lexicon([]).trie()


class Features(NamedTuple):
    """Sums over a parse; also the weight of each."""

    appearance: float = 0.0
    """Cost of a span's columns as one character with blanks either side."""
    width: float = 0.0
    """Squared log ratio of its width to what that character usually takes."""
    split: float = 0.0
    """Probability that it starts in the middle of its character."""
    gap: float = 0.0
    """Cost of the columns between spans being blank."""
    gap_length: float = 0.0
    """Their number, in character widths, between the first and last likely characters."""
    overlap: float = 0.0
    """Columns that two spans share."""
    overlap_ink: float = 0.0
    """Probability that those are not blank."""
    bigram: float = 0.0
    """English bigram costs, outside the lexicon."""
    character: float = 0.0
    """Characters outside the lexicon."""
    lexicon_character: float = 0.0
    lexicon_word: float = 0.0
    lexicon_size: float = 0.0
    """Logarithm of the lexicon's size, for each word from it."""
    closed_space: float = 0.0
    """Spaces in the closed vocabulary, where a second word often explains mere clutter."""


class Span(NamedTuple):
    """One character of a parse, over columns start <= column < end."""

    character: str
    start: int
    end: int
    node: int
    """Its node in the trie; 0 outside the lexicon."""


@dataclass(frozen=True)
class Parse:
    """A segmentation of a line with its labels."""

    cost: float
    spans: tuple[Span, ...]

    @property
    def text(self) -> str:
        """The folded text."""
        return "".join(span.character for span in self.spans)


@cache
def learned_weights() -> Features:
    """The shipped weights; see training/readers/semi_markov.py."""
    return Features(**json.loads(WEIGHTS.read_text(encoding="utf-8")))


class LineModel:
    """One line's feature tables, under one lexicon and vocabulary."""

    def __init__(self, columns: Columns, trie: Trie | None, vocabulary: Vocabulary) -> None:
        self.closed = vocabulary == "closed"
        self.columns = columns = columns.lenient() if self.closed else columns
        self.trie = trie or _NO_WORDS
        peaks = [column for _, column in columns.likeliest()]
        self._pitch = float(np.median(np.diff(peaks))) if len(peaks) > 1 else 3.0
        self.widest = min(math.ceil(2 * self._pitch), _MAX_WIDTH)
        widths = np.arange(1, self.widest + 1)
        usual = self._pitch * np.array([_WIDTHS.get(c, 1.0) for c in columns.alphabet])
        self._appearance = _appearance(columns, self.widest)
        self._width = np.log(widths[:, None] / usual) ** 2
        probabilities = np.exp(-columns.costs)
        self._split = probabilities * np.r_[probabilities[:1] * 0, probabilities[:-1]]
        # Margins are free, or a loose crop would favour long words.
        self._inside = np.zeros(len(columns))
        self._inside[min(peaks, default=0) : max(peaks, default=0)] = 1 / self._pitch
        self._ink = 1 - np.exp(-columns.blank)
        self._bigram = _bigram_costs(columns)
        self._size = math.log(max(len(self.trie.keys), 1))

    def parses(self, weights: Features, beam: Beam, keep: int) -> list[Parse]:
        """The cheapest different parses, best first; the first `keep` are exact, beam aside."""
        trie, columns = self.trie, self.columns
        graph = Graph(trie.labels, trie.children, trie.words, columns.labels)
        tokens, trail = search(self._terms(weights), graph, beam, keep)
        parses = []
        for cost, _, _, last in sorted(tokens)[: 4 * keep]:
            spans = []
            while last:
                last, state, start, end = trail[last]
                label = state - len(trie.labels)
                character = columns.alphabet[label] if label >= 0 else chr(trie.labels[state])
                spans.append(Span(character, start, end, state if label < 0 else 0))
            parses.append(Parse(cost, tuple(reversed(spans))))
        return parses

    def features(self, spans: tuple[Span, ...]) -> Features:
        """What a parse is charged for."""
        sums = dict.fromkeys(Features._fields, 0.0)
        cover, previous = np.zeros(len(self.columns), int), SPACE
        for character, start, end, node in spans:
            label = self.columns.labels[ord(character)]
            cover[start:end] += 1
            sums["appearance"] += self._appearance[start, end - start - 1, label]
            sums["width"] += self._width[end - start - 1, label]
            sums["split"] += self._split[start, label]
            sums["lexicon_character" if node else "character"] += 1
            if node:
                sums["lexicon_word"] += self.trie.parents[node] == 0
            else:
                sums["bigram"] += self._bigram[previous, label]
                sums["closed_space"] += self.closed
            previous = SPACE if node else label
        sums["bigram"] += self._bigram[previous, UNSEEN]
        sums["lexicon_size"] = sums["lexicon_word"] * self._size
        sums["gap"] = self.columns.blank[cover == 0].sum()
        sums["gap_length"] = self._inside[cover == 0].sum()
        shared = np.maximum(cover - 1, 0)
        sums["overlap"], sums["overlap_ink"] = shared.sum(), shared @ self._ink
        return Features(**sums)

    def _terms(self, weights: Features) -> Terms:
        columns = self.columns
        span = weights.appearance * self._appearance + weights.width * self._width
        bigram = weights.bigram * self._bigram
        bigram[:, SPACE:] += weights.character + self.closed * weights.closed_space
        # Outside the lexicon, only characters that some column of the span lists are tried.
        listed = np.cumsum(np.r_[columns.costs[:1] * 0, columns.costs < FLOOR], axis=0)
        ends = np.minimum(np.arange(len(columns)) + self.widest, len(columns))
        free = (listed[ends] > listed[:-1]) & (not self.closed)
        free[:, SPACE] |= self.closed
        return Terms(
            span + weights.split * self._split[:, None],
            weights.gap * columns.blank + weights.gap_length * self._inside,
            weights.overlap + weights.overlap_ink * self._ink,
            bigram,
            free,
            columns.marks | np.array([c >= UNSPACED for c in columns.alphabet]),
            weights.lexicon_word + weights.lexicon_size * self._size,
            weights.lexicon_character,
        )


def _appearance(columns: Columns, widths: int) -> NDArray[np.float64]:
    """(columns, widths, labels) the cheapest path of blanks, then the character, then blanks."""
    count = len(columns)
    costs, blank = np.pad(columns.costs, ((0, widths), (0, 0))), np.pad(columns.blank, (0, widths))
    before = np.zeros((count, 1))
    on = after = np.full(columns.costs.shape, np.inf)
    table = []
    for step in range(widths):
        after = np.minimum(after, on) + blank[step : step + count, None]
        on = np.minimum(on, before) + costs[step : step + count]
        before = before + blank[step : step + count, None]
        table.append(np.minimum(on, after))
    return np.stack(table, axis=1)


def _bigram_costs(columns: Columns) -> NDArray[np.float64]:
    """(labels, labels). Marks bound words, and label UNSEEN stands for the end of the line."""
    known = np.array([ngrams.ALPHABET.find(c) for c in columns.alphabet])
    symbols = np.where(known < 0, ngrams.BOUNDARY, known)
    costs = -ngrams.english().log_probabilities(2)[np.ix_(symbols, symbols)].astype(float)
    costs[np.ix_(known < 0, known < 0)] = 0
    # English says nothing of marks and other scripts: each costs what a random letter would.
    unknown = (known < 0) & (np.arange(len(known)) > SPACE)
    costs[:, unknown] += math.log(ngrams.SYMBOLS)
    return costs
