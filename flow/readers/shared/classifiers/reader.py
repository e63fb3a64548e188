"""What the readers that classify windows share: words, case, boxes and the three vocabularies."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.readers.shared.classifiers.bands import (
    Band,
    Classifier,
    busiest_rows,
    find_band,
    grey_planes,
)
from flow.readers.shared.classifiers.strips import HEIGHT, Floats, normalise, steady
from flow.readers.shared.lexicon import Lexicon, Trie
from flow.readers.shared.ngrams import ALPHABET
from flow.readers.shared.reader import Candidate, Reader, Vocabulary

_BLANK = 0.2  # of the range of edge strengths along a strip
# A space is at least this many times the usual gap, and this many strip pixels more.
_SPACE_RATIO = 1.3
_SPACE = 4.0


class Glyph(NamedTuple):
    """A character of a reading, and its window on the strip."""

    label: int
    """Index in ALPHABET."""
    left: float
    right: float
    capital: float
    """From 0 for a small letter to 1 for a capital; 0.5 if nothing was seen."""


@dataclass(frozen=True)
class Guess:
    """A reading of a stretch of the strip."""

    glyphs: tuple[Glyph, ...]
    fit: float
    """How well it explains the stretch, on a log scale; comparable between guesses about it."""
    spelling: str | None = None


class Decoder(Protocol):
    """One method's analysis of one strip."""

    def free(self, count: int, trie: Trie | None) -> list[Guess]:
        """Up to `count` readings in any characters, best first; the lexicon may serve as a hint."""

    def bound(self, trie: Trie, count: int, left: float, right: float) -> list[Guess]:
        """The `count` entries that best fit between two columns, best first."""

    def fit(self, glyphs: Sequence[Glyph], left: float, right: float) -> float:
        """The fit that `bound` would give these characters."""


def capital_share(probabilities: Floats, label: int) -> float:
    """How much of a window's (CLASSES,) belief in a letter goes to its capital."""
    if label < 10:
        return 0.5
    small, capital = probabilities[label] + 1e-4, probabilities[label + 26] + 1e-4
    return float(capital / (small + capital))


class WindowReader(Reader):
    """Finds the text's band, has the method analyse it, and binds the words to the lexicon."""

    classifier: Classifier
    lexicon_bonus = 5.0
    """How much worse than a free reading an entry of a mixed vocabulary may fit and still win."""
    word_cost = 4.0
    """What a reading pays for each lexicon entry after its first."""

    @abstractmethod
    def analyse(self, strips: Floats) -> Decoder:
        """Classify the windows of (frames, HEIGHT, width) grey levels."""

    def decode(
        self, crop: Pixels, lexicon: Lexicon | None, vocabulary: Vocabulary, count: int
    ) -> list[Candidate]:
        return self.decode_frames([crop], lexicon, vocabulary, count)

    def decode_frames(
        self, frames: list[Pixels], lexicon: Lexicon | None, vocabulary: Vocabulary, count: int
    ) -> list[Candidate]:
        trie = lexicon.trie(ALPHABET) if lexicon is not None else None
        if trie is not None and not trie.keys:
            if vocabulary == "closed":
                return []
            trie = None
        planes = grey_planes(frames)
        band = find_band(planes.mean(axis=0), frames[0], self.classifier)
        strips = np.array([band.cut(plane) for plane in planes])
        decoder, strip = self.analyse(strips), steady(strips)
        blank = blank_columns(strip)
        free = decoder.free(count, trie if vocabulary == "closed" else None)
        if trie is None:
            lines = [_words_of(guess, blank) for guess in free]
        else:
            words = split_words(free[0].glyphs, blank)
            lines = self._bind(decoder, trie, words, vocabulary, count, band.width)
        return _candidates([line for line in lines if line], band, blank, busiest_rows(strip, 0.15))

    def _bind(
        self,
        decoder: Decoder,
        trie: Trie,
        words: list[tuple[Glyph, ...]],
        vocabulary: Vocabulary,
        count: int,
        width: int,
    ) -> list[list[Guess]]:
        """Readings of the strip as one entry, and word by word."""
        lines = [[guess] for guess in decoder.bound(trie, count, 0, width)]
        borders = [0, *((a[-1].right + b[0].left) / 2 for a, b in pairwise(words)), width]
        choices = []
        for word, (left, right) in zip(words, pairwise(borders), strict=False):
            options = decoder.bound(trie, 2, left, right) if len(words) > 1 else []
            if vocabulary == "mixed":
                options.append(Guess(word, decoder.fit(word, left, right) - self.lexicon_bonus))
            choices.append(sorted(options, key=lambda guess: -guess.fit))
        if choices and all(choices):
            best = [options[0] for options in choices]
            # A word outside the lexicon has paid already, and closed words only for being several.
            cost = self.word_cost * (len(best) - 1) if vocabulary == "closed" else 0.0
            variants = [best] + [
                [*best[:n], other, *best[n + 1 :]]
                for n, options in enumerate(choices)
                for other in options[1:]
            ]
            lines += [[*variant, Guess((), -cost)] for variant in variants]
        return lines


def blank_columns(strip: Floats) -> NDArray[np.bool_]:
    """Which columns of a strip have next to no edge, but for those that run all along it."""
    down, across = np.abs(np.gradient(normalise(strip)))
    down = np.maximum(down - np.percentile(down, 25, axis=1, keepdims=True), 0)
    edges = (down + across)[HEIGHT // 8 : -HEIGHT // 8].mean(axis=0)
    low, high = np.percentile(edges, (2, 85))
    return edges < low + _BLANK * (high - low)


def split_words(glyphs: Sequence[Glyph], blank: NDArray[np.bool_]) -> list[tuple[Glyph, ...]]:
    """Break a reading where a gap is clearly wider than those between its letters.

    Gaps are measured in blank columns: a window may take in part of one, and a letter that was not
    read must not become a space.
    """
    if len(glyphs) < 2:
        return [tuple(glyphs)] if glyphs else []
    middles = [round((glyph.left + glyph.right) / 2) for glyph in glyphs]
    gaps = np.array([_longest_run(blank[a:b]) for a, b in pairwise(middles)])
    usual = np.percentile(gaps, 40) if len(gaps) > 1 else _SPACE
    breaks = np.flatnonzero(gaps >= _SPACE_RATIO * usual + _SPACE) + 1
    return [tuple(glyphs[a:b]) for a, b in pairwise([0, *breaks, len(glyphs)])]


def _longest_run(flags: NDArray[np.bool_]) -> int:
    return int(np.diff(np.flatnonzero(~np.pad(flags, 1))).max()) - 1


def _inked(glyph: Glyph, blank: NDArray[np.bool_]) -> tuple[float, float]:
    """A glyph's window without its blank margins."""
    first = max(round(glyph.left), 0)
    ink = first + np.flatnonzero(~blank[first : max(round(glyph.right), 0)])
    return (ink[0], ink[-1] + 1) if len(ink) else (glyph.left, glyph.right)


def _words_of(guess: Guess, blank: NDArray[np.bool_]) -> list[Guess]:
    words = split_words(guess.glyphs, blank)
    return [Guess(word, guess.fit / len(words)) for word in words]


def _spell(glyphs: Sequence[Glyph]) -> str:
    """Letters after the first share a case: c, o, s and the like do not show theirs alone."""
    rest = [glyph.capital for glyph in glyphs[1:] if glyph.label >= 10]
    text = "".join(ALPHABET[glyph.label] for glyph in glyphs)
    if rest and np.mean(rest) > 0.5:
        return text.upper()
    return text.capitalize() if glyphs[0].capital > 0.5 else text


def _candidates(
    lines: list[list[Guess]], band: Band, blank: NDArray[np.bool_], rows: tuple[int, int]
) -> list[Candidate]:
    """Score each line by its share among the lines, times how well the best one is seen."""
    if not lines:
        return []
    fits = np.array([sum(guess.fit for guess in line) for line in lines])
    shares = np.exp(fits - fits.max())
    length = sum(len(guess.glyphs) for guess in lines[fits.argmax()])
    quality = 1 / (1 + np.exp(np.clip(-1.5 * fits.max() / length, -30, 30)))
    candidates = []
    for line, share in zip(lines, shares / shares.sum(), strict=True):
        words = [guess for guess in line if guess.glyphs]
        texts = [_spell(word.glyphs) for word in words]
        spelling = " ".join(word.spelling or text for word, text in zip(words, texts, strict=True))
        boxes = [band.box(_inked(glyph, blank), rows) for word in words for glyph in word.glyphs]
        candidates.append(Candidate(" ".join(texts), float(share * quality), boxes, spelling))
    return candidates
