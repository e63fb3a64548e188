"""Read a line in the scripts that PP-OCRv6 lacks, from the general recogniser's features."""

import io
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from flow.lines import SURE
from flow.models.ctc import Dictionary, Features, LikelyClasses, Recognition, decode
from flow.models.scripts.lookalikes import Lookalikes, evenly_cased
from flow.models.scripts.numbers import Numbers
from flow.models.scripts.order import in_logical_order
from flow.models.scripts.router import softmax, verdicts
from flow.models.scripts.splice import with_latin_of
from flow.models.session import Session
from flow.text.scripts import Script, all_scripts

_TAP_STRIDE = 4  # pixels a column of features
_LEAST = 0.17  # a reading in a less likely script would be too faint to keep
_MOST_SCRIPTS = 3
_SURE_WORD = 0.99  # a word in the wrong script can be read with nearly this confidence
_TEMPERATURE = 1.35  # the network is too sure of itself in fonts that it has not seen


@dataclass(frozen=True, eq=False)
class ScriptReading:
    """A line, if it is in one script."""

    script: Script
    probability: float
    """The probability of that script, if all are as common as they were in training."""
    recognition: Recognition


class _Alphabet:
    """One script's layer of classes."""

    def __init__(self, script: Script, layer: NDArray[np.float16]) -> None:
        self._step = script.stride // _TAP_STRIDE
        softened = layer.astype(np.float32) / _TEMPERATURE
        self._weights, self._bias = softened[:-1], softened[-1]
        self._dictionary = Dictionary(["", *script.classes])
        self._lookalikes = Lookalikes(script.name, self._dictionary.entries)
        self._numbers = Numbers(self._dictionary.entries)

    def read(self, embedded: NDArray[np.float32], pitch: float) -> Recognition:
        """Read from left to right. `pitch` is a row of `embedded` as a share of the line."""
        dense = softmax(embedded[:: self._step] @ self._weights + self._bias)
        likely = LikelyClasses.of(self._numbers.settled(self._lookalikes.settled(dense)))
        found = decode(likely, self._dictionary, pitch * self._step)
        return Recognition.of(found.shown, found.evidence)


class ScriptReader:
    """One network for all scripts. It judges the script again, and better than the router."""

    def __init__(self, session: Session, layers: bytes, scripts: tuple[Script, ...]) -> None:
        self._session = session
        with np.load(io.BytesIO(layers)) as arrays:
            self._alphabets = {s: _Alphabet(s, arrays[s.name]) for s in scripts}

    def read(self, first: Recognition, width: int) -> list[ScriptReading]:
        """The likely readings of a crop of that width, after the general one's."""
        embedded, likely = self._judged(first.features)
        readings = []
        for chance, script in likely:
            found = self._alphabets[script].read(embedded, _TAP_STRIDE / width)
            if own := sum(not character.isascii() for character in found.text):
                # One stray letter in a Latin line does not make it foreign.
                chance *= min(1, own / min(3, len(found.text) / 2))
                if chance > SURE:
                    found = self._with_other_scripts(found, script, first.features, width)
                found = in_logical_order(with_latin_of(first, found))
                found = replace(found, text=evenly_cased(found.text))
                readings.append(ScriptReading(script, chance, found))
        return readings

    def _judged(self, features: Features) -> tuple[NDArray[np.float32], list[tuple[float, Script]]]:
        """The input of the layers of classes, and the likely scripts, the likeliest first."""
        (votes,), (embedded,) = self._session.run(*(tap[None] for tap in features))
        chances = verdicts(votes).max(axis=0).tolist()
        likely = [
            (chance, script)
            for script, chance in zip(all_scripts(), chances[:-1], strict=True)
            if chance >= _LEAST and script in self._alphabets
        ]
        return embedded, sorted(likely, key=lambda pair: -pair[0])[:_MOST_SCRIPTS]

    def _with_other_scripts(
        self, found: Recognition, script: Script, features: Features, width: int
    ) -> Recognition:
        """The reading, with each doubtful word judged alone, and read in its own script.

        A line has one verdict, so Greek beside Cyrillic would be read as more Cyrillic.
        """
        words = list(re.finditer(r"\S{3,}", "".join(found.shown)))
        bounds, pieces, done = found.bounds(), [], 0
        edges = np.r_[0, found.evidence.positions, 1] * width / _TAP_STRIDE
        for word in words if len(words) > 1 else ():
            first, end = bounds[word.start()], bounds[word.end()]
            if (confidence := found.part(first, end).confidence) > _SURE_WORD:
                continue
            left, right = int(edges[first]) // 2 * 2, int(edges[end + 1] + 1) // 2 * 2
            embedded, likely = self._judged(tuple(tap[..., left:right] for tap in features))
            if not likely or likely[0][0] < SURE or likely[0][1] == script:
                continue
            other = self._alphabets[likely[0][1]].read(embedded, 1 / (right - left))
            if other.confidence > confidence:
                places = (left + other.evidence.positions * (right - left)) * _TAP_STRIDE / width
                evidence = replace(other.evidence, positions=places.clip(0, 1).astype(np.float32))
                pieces += [found.part(done, first), replace(other, evidence=evidence)]
                done = end
        return (
            Recognition.joined([*pieces, found.part(done, len(found.shown))]) if pieces else found
        )
