"""Count the shipped English character n-grams from SCOWL, Kevin Atkinson's word lists."""

from pathlib import Path

import numpy as np

from flow.readers.shared.ngrams import Ngrams

SCOWL = "usr/share/dict/scowl"
"""Where Debian's `scowl` package puts the lists."""

# SCOWL has no frequencies, but it grades words from the commonest (10) to the rare.
_LEVEL_WEIGHTS = {10: 16.0, 20: 6.0, 35: 2.0, 40: 1.0, 50: 1.0}
_KINDS = ("words", "upper", "proper-names")
_NUMBER_SHARE = 0.05


def scowl_words(folder: Path) -> dict[str, float]:
    """Words and names without possessives, each with a weight that stands for its frequency."""
    words: dict[str, float] = {}
    for level, weight in _LEVEL_WEIGHTS.items():
        names = [f"{part}-{kind}.{level}" for part in ("english", "american") for kind in _KINDS]
        for path in (folder / name for name in names if (folder / name).exists()):
            for word in path.read_text(encoding="utf-8").split():
                if "'" not in word:
                    words.setdefault(word, weight)
    if not words:
        raise SystemExit(f"{folder}: no SCOWL word lists here")
    return words


def train(scowl: Path, output: Path, seed: int) -> None:
    """Write the statistics, with random numbers added: signs show them, word lists do not."""
    words = scowl_words(scowl)
    random = np.random.default_rng(seed)
    lengths = random.integers(1, 6, round(_NUMBER_SHARE * sum(words.values())))
    numbers = ["".join(map(str, random.integers(0, 10, length))) for length in lengths]
    Ngrams.count([*words, *numbers], [*words.values(), *[1.0] * len(numbers)]).save(output)
