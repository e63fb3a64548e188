"""The pipeline's recogniser, with the lexicon scored by alignment to its columns."""

import math
from dataclasses import dataclass
from itertools import groupby

from flow.config.models import ModelSettings
from flow.lines import Pixels
from flow.readers.ctc.paths import align, best_phrases, best_texts
from flow.readers.shared.columns import Columns
from flow.readers.shared.lexicon import Lexicon, Trie
from flow.readers.shared.reader import Candidate, Reader, Vocabulary
from flow.readers.shared.recognised import (
    character_boxes,
    load_recogniser,
    read_variants,
    restore_case,
)

# A loose crop shows bits of its neighbours: a second word has to explain more than one letter.
_EXTRA_WORD = 10.0
_OUTSIDER = 4.0  # in the mixed vocabulary, the cost of a word that the lexicon lacks
_FAINT_LETTER = 3.0
_POOL = 12


@dataclass(frozen=True)
class _Proposal:
    """A text as runs of (folded text, the lexicon's spelling of it or None), and its prior cost."""

    runs: tuple[tuple[str, str | None], ...]
    prior: float = 0.0

    @property
    def text(self) -> str:
        return "".join(text for text, _ in self.runs)

    def spell(self, shown: str) -> str:
        cased, pieces = restore_case(self.text, shown), []
        for text, spelling in self.runs:
            pieces.append(spelling or cased[: len(text)])
            cased = cased[len(text) :]
        return "".join(pieces)


class CtcReader(Reader):
    """Each variant of the crop proposes texts, and all the variants together score them."""

    def __init__(self, models: ModelSettings | None = None) -> None:
        self._recogniser = load_recogniser(models)

    def decode(
        self, crop: Pixels, lexicon: Lexicon | None, vocabulary: Vocabulary, count: int
    ) -> list[Candidate]:
        readings = read_variants(self._recogniser, crop)
        variants = [Columns.of(reading.evidence) for reading in readings]
        trie = None if lexicon is None else lexicon.trie()
        proposals = dict.fromkeys(
            proposal
            for variant in variants
            for proposal in _propose(variant, trie, vocabulary, count + _POOL * (trie is not None))
        )
        if vocabulary == "closed":
            variants = [variant.lenient() for variant in variants]
        costs = {
            proposal: proposal.prior
            + sum(align(v, proposal.text)[0] for v in variants) / len(variants)
            for proposal in proposals
        }
        # Faint letters read as blanks, which the shortest entry explains best.
        bonus = _FAINT_LETTER if vocabulary == "closed" and len(variants) > 1 else 0.0
        ranks = {p: cost - bonus * sum(map(str.isalnum, p.text)) for p, cost in costs.items()}
        ranked = sorted(ranks, key=ranks.__getitem__)
        if not ranked or not (best := ranked[0].text):
            return []
        boxes = character_boxes(
            crop, best, variants[0].positions[align(variants[0], best)[1]].tolist()
        )
        return [
            Candidate(
                proposal.text,
                math.exp(-(costs[ranked[0]] + ranks[proposal] - ranks[ranked[0]]) / len(best)),
                boxes if proposal.text == best else (),
                proposal.spell(readings[0].text),
            )
            for proposal in ranked
        ]


def _propose(
    variant: Columns, trie: Trie | None, vocabulary: Vocabulary, count: int
) -> list[_Proposal]:
    if trie is None:
        return [_Proposal(((text, None),)) for text in best_texts(variant, count)]
    proposals = []
    for _, words in best_phrases(variant.lenient(), trie, _EXTRA_WORD, count):
        runs = [run for w in words for run in ((" ", None), (trie.keys[w], trie.spellings[w]))]
        prior = _EXTRA_WORD * (len(words) - 1) if vocabulary == "closed" else 0.0
        proposals.append(_Proposal(tuple(runs[1:]), prior))
    if vocabulary == "mixed":
        proposals.append(_snap_words(variant, trie))
        for text in best_texts(variant, count):
            words_in_text = sum(alnum for alnum, _ in groupby(text, str.isalnum))
            proposals.append(_Proposal(((text, None),), _OUTSIDER * max(words_in_text, 1)))
    return proposals


def _snap_words(variant: Columns, trie: Trie) -> _Proposal:
    """The best path, with each word replaced by a lexicon word if one fits nearly as well."""
    groups = [[*group] for _, group in groupby(variant.likeliest(), lambda c: c[0].isalnum())]
    runs: list[tuple[str, str | None]] = []
    prior = 0.0
    for i, group in enumerate(groups):
        text = "".join(character for character, _ in group)
        runs.append((text, None))
        if text.isalnum():
            start = groups[i - 1][-1][1] + 1 if i else 0
            part = variant.part(start, groups[i + 1][0][1] if i + 1 < len(groups) else len(variant))
            found = best_phrases(part, trie, math.inf, 1)
            if found and found[0][0] < align(part, text)[0] + _OUTSIDER:
                word = found[0][1][0]
                runs[-1] = (trie.keys[word], trie.spellings[word])
            else:
                prior += _OUTSIDER
    while runs and runs[-1][0].isspace():
        runs.pop()
    return _Proposal(tuple(runs[1:] if runs and runs[0][0].isspace() else runs), prior)
