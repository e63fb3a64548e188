"""Learn the semi-Markov reader's weights by conditional likelihood over its own best parses.

Each round decodes every line, adds the parses to that line's pool, and fits the weights so that the
right texts are likely within their pools.
"""

import json
import string
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize

from flow.lines import Pixels
from flow.models.recogniser import Recogniser
from flow.readers.semi_markov.model import WEIGHTS, Features, LineModel, Parse
from flow.readers.semi_markov.reader import BEAMS
from flow.readers.shared.columns import Columns
from flow.readers.shared.lexicon import Lexicon
from flow.readers.shared.recognised import load_recogniser
from flow.text.alphabet import fold
from training.readers.crops import iiit_words, svt_words
from training.readers.signs import random_word, render_sign

_START = Features(1, 0.3, 4, 1, 0.2, 1, 4, 0.3, -0.5, -0.3, 0.5, 0.1, 6)
_ANY_SIGN = ("character", "lexicon_character", "lexicon_word")
_PULL = 0.5  # of the Gaussian prior around the start
_ROUNDS = 3


@dataclass
class _Example:
    model: LineModel
    truth: str
    pool: dict[Features, bool] = field(default_factory=dict)

    def add(self, parses: list[Parse]) -> None:
        for parse in parses:
            self.pool[self.model.features(parse.spans)] = parse.text == self.truth


def train(data: Path, output: Path = WEIGHTS, seed: int = 0, share: float = 1.0) -> None:
    """Write the weights. `share` is the part of the lines to use."""
    random, recogniser = np.random.default_rng(seed), load_recogniser(None)
    lines = [*_lines(data, random)]
    known = sorted({word for _, text in lines for word in text.split()})
    examples = []
    for pixels, text in lines[:: round(1 / share)]:
        columns = Columns.of(recogniser.read([pixels])[0].evidence)
        examples += _examples(columns, fold(text), known, random)
    for _ in range(round(150 * share)):
        examples.append(_cluttered(str(random.choice(known)), known, recogniser, random))
    weights = _START
    for _ in range(_ROUNDS):
        for example in examples:
            example.add(example.model.parses(weights, BEAMS["n-best"], 2))
        weights = _fit([e.pool for e in examples if len(set(e.pool.values())) == 2])
    rounded = {name: round(float(value), 3) for name, value in weights._asdict().items()}
    output.write_text(json.dumps(rounded, indent=2) + "\n", encoding="utf-8")


def _lines(data: Path, random: Generator) -> Iterator[tuple[Pixels, str]]:
    """Words, clear and spoiled, since only mistakes teach; then lines, for spaces and serials."""
    street, others = svt_words(data, "train"), iiit_words(data, step=5)
    yield from ((word.pixels, word.text) for word in street)
    yield from ((_spoil(word.pixels, random), word.text) for word in street + others)
    texts = [word.text for word in others]
    for _ in range(200):
        words = [*random.choice(texts, random.integers(1, 3)), random_word(random)]
        text = " ".join(random.permutation(words))
        yield _spoil(render_sign(text, "even", random).pixels, random), text


def _spoil(pixels: Pixels, random: Generator) -> Pixels:
    scale = min(random.uniform(9, 18) / len(pixels), 1)
    small = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return np.clip(small + random.normal(0, 4, small.shape), 0, 255).astype(np.uint8)


def _examples(columns: Columns, truth: str, known: list[str], random: Generator) -> list[_Example]:
    """The line under each vocabulary. Near misses keep the lexicon from overruling plain text."""
    words = truth.split()
    others = [*random.choice(known, random.choice([10, 50, 400]))]
    others += [_near_miss(word, random) for word in words if random.random() < 0.3]
    listed = [word for word in words if random.random() < 0.6]
    others = [word for word in others if fold(word) not in words]
    return [
        _Example(LineModel(columns, None, "open"), truth),
        _Example(LineModel(columns, Lexicon(others + words).trie(), "closed"), truth),
        _Example(LineModel(columns, Lexicon(others + listed).trie(), "mixed"), truth),
    ]


def _cluttered(word: str, known: list[str], recogniser: Recogniser, random: Generator) -> _Example:
    """A loose crop, which shows the start of the next word too."""
    stray = "".join(random.choice([*string.ascii_uppercase], random.integers(1, 3)))
    pixels = render_sign(f"{word} {stray}", "even", random).pixels
    lexicon = Lexicon([word, *random.choice(known, 400)])
    columns = Columns.of(recogniser.read([pixels])[0].evidence)
    return _Example(LineModel(columns, lexicon.trie(), "closed"), fold(word))


def _near_miss(word: str, random: Generator) -> str:
    at, letter = random.integers(len(word)), random.choice([*string.ascii_lowercase])
    return (word[:at] + letter + word[at + 1 :], word[:-1], word + "s")[random.integers(3)]


def _fit(pools: list[dict[Features, bool]]) -> Features:
    features = np.array([row for pool in pools for row in pool])
    right = np.array([is_right for pool in pools for is_right in pool.values()])
    owner = np.repeat(np.arange(len(pools)), [len(pool) for pool in pools])

    def log_mass(costs: NDArray) -> tuple[float, NDArray]:
        """Sum over the pools of ln(total odds), and its gradient."""
        least = np.full(len(pools), np.inf)
        np.minimum.at(least, owner, costs)
        odds = np.exp(least[owner] - costs)
        totals = np.bincount(owner, odds)
        return (np.log(totals) - least).sum(), -(odds / totals[owner]) @ features

    def loss(weights: NDArray) -> tuple[float, NDArray]:
        costs, drift = features @ weights, weights - _START
        (whole, slope), (part, part_slope) = map(log_mass, (costs, np.where(right, costs, np.inf)))
        return whole - part + _PULL * drift @ drift / 2, slope - part_slope + _PULL * drift

    bounds = [(None if name in _ANY_SIGN else 0.01, None) for name in Features._fields]
    return Features(*minimize(loss, _START, jac=True, bounds=bounds).x)
