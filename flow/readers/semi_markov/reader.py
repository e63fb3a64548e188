"""Weinman and others' semi-Markov reader: characters, words and their borders are found at once.

After "A Discriminative Semi-Markov Model for Robust Scene Text Recognition" and "Toward Integrated
Scene Text Reading". Appearance comes from the recogniser, so stored evidence can be decoded too.
"""

import math
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import pairwise

import numpy as np

from flow.config.models import ModelSettings
from flow.errors import UsageError
from flow.lines import Evidence, Pixels
from flow.readers.semi_markov.model import UNSPACED, LineModel, Parse, learned_weights
from flow.readers.semi_markov.search import Beam
from flow.readers.shared.columns import Columns
from flow.readers.shared.lexicon import Lexicon, Trie
from flow.readers.shared.reader import Candidate, Reader, Vocabulary
from flow.readers.shared.recognised import (
    character_boxes,
    load_recogniser,
    read_variants,
    restore_case,
)
from flow.text.alphabet import fold_character

BEAMS = {
    "n-best": Beam(size=200),
    "ratio": Beam(ratio=1e-2, temperature=5.0),
    "kl": Beam(divergence=1e-1, temperature=4.0),
    "none": Beam(),
}
_KEEP = 3


class SemiMarkovReader(Reader):
    """Parses each variant of the crop, and keeps each text's cheapest parse."""

    def __init__(self, models: ModelSettings | None = None, beam: str | Beam = "n-best") -> None:
        if isinstance(beam, str) and beam not in BEAMS:
            raise UsageError(f"unknown beam '{beam}': choose from {', '.join(BEAMS)}")
        self._beam = BEAMS[beam] if isinstance(beam, str) else beam
        self._recogniser = load_recogniser(models)

    def decode(
        self, crop: Pixels, lexicon: Lexicon | None, vocabulary: Vocabulary, count: int
    ) -> list[Candidate]:
        trie = None if lexicon is None else lexicon.trie()
        found = []
        for reading in read_variants(self._recogniser, crop):
            if not reading.text and vocabulary != "closed":
                continue
            model = LineModel(Columns.of(reading.evidence), trie, vocabulary)
            found += [(parse, model, reading.text) for parse in self._parse(model)]
        found.sort(key=lambda item: item[0].cost)
        if not found or not found[0][0].spans:
            return []
        best, model, _ = found[0]
        boxes = character_boxes(crop, best.text, _centres(best, model.columns))
        # Language costs rank the texts, but only the picture says how sure the best one is.
        features = model.features(best.spans)
        offset = best.cost - features.appearance - features.gap
        return [
            Candidate(
                parse.text,
                math.exp(min(offset - parse.cost, 0) / len(best.spans)),
                boxes if parse is best else (),
                _spell(parse, model.trie, shown),
            )
            for parse, model, shown in found
        ]

    def _parse(self, model: LineModel) -> list[Parse]:
        parses = model.parses(learned_weights(), self._beam, _KEEP)
        if model.closed and not any(parse.spans for parse in parses):
            # The beam kept only prefixes that never became words.
            parses = model.parses(learned_weights(), Beam(), 1)
        return [parse for parse in parses if parse.spans or not model.closed]


def respell(evidence: Evidence, text: str, lexicon: Lexicon) -> str:
    """A stored line's text, with the lexicon's words spelled its way wherever the evidence allows.

    The rest is left as it is. An entry in lower case takes the case of the text that it replaces.
    """
    if not len(evidence):
        return text
    # A long name would otherwise outweigh one plain letter, and turn New Work into New York.
    model = LineModel(Columns.of(evidence).strict(), lexicon.trie(), "mixed")
    parses = model.parses(learned_weights(), BEAMS["n-best"], 1)
    words = [*_lexicon_words(parses[0], model.trie)] if parses else []
    if not words:
        return text
    places = _places(parses[0].text, "".join(map(fold_character, text)))
    pieces, done = [], 0
    for start, end, spelling in words:
        first, last = max(places[start][0], done), max(places[end - 1][1], done)
        # Take in letters that the parse dropped from either end of the word.
        while (
            first > done and _joined(text, first) and not (start and first <= places[start - 1][1])
        ):
            first -= 1
        while _joined(text, last) and not (end < len(places) and last >= places[end][0]):
            last += 1
        pieces += [text[done:first], " " * (first > 0 and _joined(text, first))]
        pieces.append(_in_case_of(spelling, text[first:last]))
        if _joined(text, last) and not any(other == end + 1 for other, _, _ in words):
            pieces.append(" ")
        done = last
    return "".join(pieces) + text[done:]


def _joined(text: str, at: int) -> bool:
    """Whether a position lies inside a word of a script that spaces its words."""
    pair = text[max(at - 1, 0) : at + 1]
    return len(pair) == 2 and at > 0 and pair.isalnum() and max(pair) < UNSPACED


def _places(parsed: str, shown: str) -> list[tuple[int, int]]:
    """The span of `shown` that stands for each character of `parsed`; it may be empty."""
    places: list[tuple[int, int]] = []
    for _, start, end, first, last in SequenceMatcher(None, parsed, shown, False).get_opcodes():
        cuts = [first + i * (last - first) // max(end - start, 1) for i in range(end - start + 1)]
        places += pairwise(cuts)
    return places


def _in_case_of(spelling: str, replaced: str) -> str:
    if not spelling.islower():
        return spelling
    if replaced.isupper() and len(replaced) > 1:
        return spelling.upper()
    return spelling.capitalize() if replaced[:1].isupper() else spelling


def _lexicon_words(parse: Parse, trie: Trie) -> Iterator[tuple[int, int, str]]:
    """Start and end in the parse's text, and spelling, of each word that came from the lexicon."""
    nodes = [span.node for span in parse.spans]
    for end, (node, following) in enumerate(pairwise([*nodes, 0]), start=1):
        if node and trie.parents[following] != node:
            word = trie.words[node]
            yield end - len(trie.keys[word]), end, trie.spellings[word]


def _spell(parse: Parse, trie: Trie, shown: str) -> str:
    letters = list(restore_case(parse.text, shown))
    for start, end, spelling in reversed([*_lexicon_words(parse, trie)]):
        letters[start:end] = [spelling]
    return "".join(letters)


def _centres(parse: Parse, columns: Columns) -> list[float]:
    """Where each character is: at its span's peak, or in the middle if it has none."""
    centres = []
    for character, start, end, _ in parse.spans:
        odds = np.exp(-columns.costs[start:end, columns.labels[ord(character)]])
        centres.append(float(odds @ columns.positions[start:end] / odds.sum()))
    return centres
