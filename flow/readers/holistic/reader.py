"""Mishra's holistic reader (thesis, chapter 5): match the whole crop with rendered words."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.readers.holistic.strips import BASELINE, CAP_LINE, STEP, Floats, Upright
from flow.readers.holistic.templates import CLARITY, Templates, Typeset
from flow.readers.holistic.warp import Penalties, trace, warp_all
from flow.readers.shared.extent import word_columns
from flow.readers.shared.lexicon import Lexicon
from flow.readers.shared.reader import Box, Candidate, Reader, Vocabulary

_PENALTIES = Penalties(skip=0.07, hold=0.07, hold_blank=0.016)
_WIDTH_RATIO = 1.3  # between the widths to which a crop is resized
# Priors on ln(template width / crop width). Short words fit anything a little, hence the slope.
_LENGTH, _STRETCH, _MOST_STRETCH = 0.028, 0.024, 0.9
_SCOUTS, _SHORTLIST = 2, 8
_FIRST_K, _LAST_K = 3, 20
_NEAR = 0.008  # a neighbour's vote falls by e for each such step in likeness
_PERFECT = 1 - (1 - CLARITY) ** 2
_SPLIT_GAIN = 0.03

_templates = lru_cache(maxsize=2)(Templates.of)


class HolisticReader(Reader):
    """Needs no character positions and no training, but reads only what the lexicon lists."""

    vocabularies = ("closed",)

    def decode(
        self, crop: Pixels, lexicon: Lexicon | None, vocabulary: Vocabulary, count: int
    ) -> list[Candidate]:
        templates = _templates(lexicon)
        if not templates.faces:
            return []
        candidates = _read_word(crop, templates, count)
        if len(spans := word_columns(crop)) > 1:
            words = [_read_word(crop[:, left:right], templates, 1)[0] for left, right in spans]
            line = _join(words, [left for left, _ in spans])
            if line.score > candidates[0].score + _SPLIT_GAIN:
                candidates.append(line)
        return candidates


def _read_word(crop: Pixels, templates: Templates, count: int) -> list[Candidate]:
    """The vote's winner, then the other words in order of their nearest templates."""
    match = _Match(Upright.of(crop), templates)
    order = np.argsort(-match.likeness, axis=None, kind="stable")
    order = order[: np.isfinite(match.likeness).sum()]
    faces, forms = np.unravel_index(order, match.likeness.shape)
    words, likeness = templates.words[forms], match.likeness.ravel()[order]
    votes = np.exp((likeness[:_LAST_K] - likeness[0]) / _NEAR)
    best = int(np.argmax(words == dynamic_vote(words[:_LAST_K].tolist(), votes)))
    firsts = np.sort(np.unique(words, return_index=True)[1])
    return [
        Candidate(
            templates.texts[forms[i]],
            float(np.clip(min(likeness[i], likeness[best]) / _PERFECT, 0, 1)),
            match.boxes(faces[i], forms[i]) if i == best else (),
            templates.spellings[words[i]],
        )
        for i in [best, *firsts[firsts != best][: count - 1]]
    ]


def _join(words: list[Candidate], lefts: list[int]) -> Candidate:
    return Candidate(
        " ".join(word.text for word in words),
        sum(word.score for word in words) / len(words),
        [
            (left + x, top, right + x, bottom)
            for word, x in zip(words, lefts, strict=True)
            for left, top, right, bottom in word.boxes
        ],
        " ".join(word.spelling or word.text for word in words),
    )


def dynamic_vote(neighbours: Sequence[int], weights: Sequence[float] | NDArray) -> int:
    """The label with most weight among the k nearest; k grows until their entropy first falls."""
    k = min(_FIRST_K, len(neighbours))
    while k < len(neighbours) and _entropy(neighbours[:k]) > 0:
        k += 1
        if _entropy(neighbours[:k]) < _entropy(neighbours[: k - 1]):
            break
    return int(np.bincount(neighbours[:k], weights[:k]).argmax())


def _entropy(labels: Sequence[int]) -> float:
    shares = np.array([*Counter(labels).values()]) / len(labels)
    return float(-shares @ np.log(shares))


class _Match:
    """How like each template a crop is, once it has been resized to about that template's width."""

    def __init__(self, upright: Upright, templates: Templates) -> None:
        self._upright, self._templates = upright, templates
        self._strips: dict[int, Floats] = {}
        top, bottom = upright.bands[1]
        natural = upright.grey.shape[1] * (BASELINE - CAP_LINE) / (bottom - top)
        wanted = np.array([STEP * np.diff(face.offsets) + 8 for face in templates.faces])
        rungs = np.rint(np.log(wanted) / np.log(_WIDTH_RATIO))
        self._widths = np.rint(_WIDTH_RATIO**rungs).astype(int)
        self._stretch = np.abs(np.log(wanted / natural))
        self._prior = _LENGTH * np.log(wanted / natural) - _STRETCH * self._stretch**2
        self._variants = np.zeros(wanted.shape, int)
        self.likeness = np.full(wanted.shape, -np.inf)
        """(faces, templates) the share of the crop's energy that the best warp explains."""

        # Two faces try every word that could fit; the others try the words that came out best.
        fit = self._stretch[0] < self._stretch[0].min() + _MOST_STRETCH
        for f in range(_SCOUTS):
            self._compare(f, np.flatnonzero(fit))
        ranked = templates.words[np.argsort(-self.likeness.max(axis=0), kind="stable")]
        shortlist = [*dict.fromkeys(ranked.tolist())][: _SHORTLIST + len(templates.spellings) // 50]
        for f in range(_SCOUTS, len(templates.faces)):
            self._compare(f, np.flatnonzero(fit & np.isin(templates.words, shortlist)))

    def _compare(self, f: int, forms: NDArray[np.intp]) -> None:
        for width in np.unique(self._widths[f, forms]).tolist():
            chosen = forms[self._widths[f, forms] == width]
            face = self._templates.faces[f].take(chosen)
            distances, energies = self._distances(face, width)
            costs = warp_all(distances, face.weights, face.sequence, face.offsets, _PENALTIES)
            self.likeness[f, chosen] = (-costs / energies).max(axis=1) + self._prior[f, chosen]
            self._variants[f, chosen] = (costs / energies).argmin(axis=1)

    def _distances(self, face: Typeset, width: int) -> tuple[Floats, Floats]:
        """Squared distances, less what the crop's strip costs unmatched; and those costs' sum."""
        if width not in self._strips:
            self._strips[width] = self._upright.strips(width)
        strips = self._strips[width]
        distances = (-2 * face.strips) @ strips.reshape(-1, strips.shape[2]).T
        distances += np.square(face.strips).sum(axis=1, keepdims=True)
        energies = np.einsum("svf,svf->v", strips, strips) + 1e-6
        return distances.reshape(-1, *strips.shape[:2]), energies

    def boxes(self, f: int, form: int) -> list[Box]:
        """Follow the warp from each glyph of a template back into the crop."""
        face, upright = self._templates.faces[f].take(np.array([form])), self._upright
        width, variant = int(self._widths[f, form]), self._variants[f, form]
        distances = self._distances(face, width)[0][:, :, variant : variant + 1]
        places = trace(distances, face.weights, face.sequence, _PENALTIES)
        xs = places * STEP * upright.grey.shape[1] / width
        blanks = np.flatnonzero(face.sequence == 0)
        lefts, rights = xs[blanks + 1], xs[np.r_[blanks[1:], -1]]
        rows, boxes = upright.bands[variant % len(upright.bands)], []
        for character, left, right in zip(self._templates.texts[form], lefts, rights, strict=True):
            corners = np.array([(x, y, 1) for x in (left, right) for y in rows]) @ upright.to_crop.T
            if character != " ":
                boxes.append((*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()))
        return boxes
