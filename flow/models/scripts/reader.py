"""Read a line in the scripts that PP-OCRv6 lacks, from the general recogniser's features."""

import io
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from flow.models.ctc import Dictionary, LikelyClasses, Recognition, decode
from flow.models.scripts.lookalikes import Lookalikes, evenly_cased
from flow.models.scripts.order import in_logical_order
from flow.models.scripts.router import softmax, verdicts
from flow.models.scripts.splice import with_latin_of
from flow.models.session import Session
from flow.text.scripts import Script, all_scripts

_TAP_STRIDE = 4  # pixels a column of features
_LEAST = 0.17  # a reading in a less likely script would be too faint to keep
_MOST_SCRIPTS = 3
_TEMPERATURE = 1.35  # the network is too sure of itself in fonts that it has not seen


@dataclass(frozen=True, eq=False)
class ScriptReading:
    """A line, if it is in one script."""

    script: Script
    probability: float
    """That it is, with all scripts as common as they were in training."""
    recognition: Recognition


class _Alphabet:
    """One script's layer of classes."""

    def __init__(self, script: Script, layer: NDArray[np.float16]) -> None:
        self._step = script.stride // _TAP_STRIDE
        softened = layer.astype(np.float32) / _TEMPERATURE
        self._weights, self._bias = softened[:-1], softened[-1]
        self._dictionary = Dictionary(["", *script.classes])
        self._lookalikes = Lookalikes(script.name, self._dictionary.entries)

    def read(self, embedded: NDArray[np.float32], pitch: float) -> Recognition:
        """In the order of the picture. `pitch` is a row of `embedded` as a share of the line."""
        dense = softmax(embedded[:: self._step] @ self._weights + self._bias)
        likely = LikelyClasses.of(self._lookalikes.settled(dense))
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
        votes, embedded = self._session.run(*(tap[None] for tap in first.features))
        chances = verdicts(votes[0]).max(axis=0).tolist()
        likely = [
            (chance, script)
            for script, chance in zip(all_scripts(), chances[:-1], strict=True)
            if chance >= _LEAST and script in self._alphabets
        ]
        readings = []
        for chance, script in sorted(likely, key=lambda pair: -pair[0])[:_MOST_SCRIPTS]:
            found = self._alphabets[script].read(embedded[0], _TAP_STRIDE / width)
            if own := sum(not character.isascii() for character in found.text):
                # One stray letter in a Latin line does not make it foreign.
                chance *= min(1, own / min(3, len(found.text) / 2))
                found = in_logical_order(with_latin_of(first, found))
                found = replace(found, text=evenly_cased(found.text))
                readings.append(ScriptReading(script, chance, found))
        return readings
