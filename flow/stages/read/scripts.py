"""Whose readings of a line count: those of PP-OCRv6, those of our reader of scripts, or both."""

from dataclasses import dataclass, replace
from difflib import SequenceMatcher

from flow.alphabet import LOOKALIKES, fold
from flow.models.networks import Networks
from flow.models.scripts.splice import with_kana_of
from flow.stages.read.groups import merit
from flow.stages.read.reading import Reading

_READABLE = 0.2
_PRIOR = 0.25  # the odds of another script against Latin or Chinese, relative to training's
_SURE, _FAIR, _POOR = 0.9, 0.8, 0.5
_FAINT = 0.05
_SHORT = 64  # pixels


@dataclass(frozen=True)
class Foreign:
    """What our reader made of the crops of one outline."""

    readings: list[Reading]
    japanese: list[Reading]
    """The kana of the crops that may be Japanese. Their kanji take the small recogniser."""

    @property
    def best(self) -> Reading:
        """Of `readings`."""
        return max(self.readings, key=lambda reading: merit(reading.line))

    @property
    def belief(self) -> float:
        """The probability that PP-OCRv6 cannot read the line."""
        return max((reading.belief for reading in self.readings), default=0.0)

    @property
    def is_sure(self) -> bool:
        """Whether its readings would be nothing but false hits."""
        return any(reading.line.confidence > _SURE for reading in self.readings)


def is_plainly_foreign(first: Reading) -> bool:
    """Whether a crop gives reason to expect other scripts in the rest of its picture."""
    return first.route.foreign > 0.99 and first.crop.pixels.shape[1] > 1.5 * _SHORT


def read_foreign(networks: Networks, tiny: list[Reading], is_expected: bool) -> Foreign:
    """Read those of an outline's crops that lie right and may be in another script."""
    readings: list[Reading] = []
    japanese: list[Reading] = []
    least = min(_READABLE, max(first.route.readable for first in tiny))
    for first in tiny:
        if first.route.foreign < _gate(first, is_expected) or first.route.readable < least:
            continue
        if first.route.stacked < 0.5 and any(map(_is_vertical, readings + japanese)):
            continue  # standing its letters upright would only break them into pieces
        for found in networks.script_reader().read(first.recognition, first.crop.pixels.shape[1]):
            odds = _PRIOR * found.probability
            belief = odds / (odds + max(0.0, 1 - found.probability))
            reading = Reading(first.crop, found.script.name, found.recognition, first.route, belief)
            if found.script.name != "japanese":
                readings += [reading] * (reading.line.confidence > _FAINT)
            elif _may_be_japanese(reading, found.probability):
                japanese.append(reading)
    return Foreign(readings, japanese)


def weighed(foreign: Foreign, tiny: list[Reading], small: list[Reading]) -> list[Reading]:
    """All the readings that are worth keeping, each with the belief that it deserves."""
    own = _by_consensus(foreign.readings)
    if any(_may_be_latin(each, foreign) for each in tiny):
        return [*(replace(each, belief=each.belief / 2) for each in tiny + small), *own]
    if foreign.is_sure:
        return own
    if foreign.japanese:
        small = [_completed(*pair) for pair in zip(small, foreign.japanese, strict=True)]
        # The tiny recogniser has no kana, and makes up Chinese for them.
        if any(_has_kana(each) and each.recognition.confidence > _SURE for each in small):
            return [*small, *own]
        tiny = [_doubted(each, foreign.japanese[0].belief) for each in tiny]
    # Latin that is half hidden looks like several scripts, and reads well in none of them.
    is_poor = all(each.line.confidence < _POOR for each in own)
    stock = [
        each if is_poor and each.recognition.confidence > _FAIR else _doubted(each, foreign.belief)
        for each in tiny + small
    ]
    return [*stock, *own]


def _may_be_latin(stock: Reading, foreign: Foreign) -> bool:
    """Whether a sure Latin reading is only opposed by look-alikes, and by a letter or so more."""
    if foreign.belief <= 0.5 or foreign.japanese or stock.recognition.confidence <= _SURE:
        return False
    best = foreign.best
    if (twins := LOOKALIKES.get(best.recogniser)) is None or not fold(stock.line.text).isascii():
        return False
    text = fold(best.recognition.text)
    return sum(not (c.isascii() or c in twins) for c in text) <= max(1, len(text) / 5)


def _by_consensus(readings: list[Reading]) -> list[Reading]:
    """Favour the reading most like the others. Merit alone would favour a doubled letter."""
    if len(readings) < 3:
        return readings

    def support(reading: Reading) -> float:
        text = reading.recognition.text
        likeness = (
            SequenceMatcher(None, text, r.recognition.text, False).ratio() for r in readings
        )
        return reading.line.confidence * sum(likeness) ** 3

    best = max(readings, key=support)
    return [r if r is best else replace(r, belief=0.97 * r.belief) for r in readings]


def _gate(first: Reading, is_expected: bool) -> float:
    """The least verdict of the router's that is worth the reader's time."""
    tiny, width = first.recognition, first.crop.pixels.shape[1]
    is_sure = tiny.confidence > _SURE
    if len(tiny.text) > 2 and any("一" <= character <= "鿿" for character in tiny.text):
        return 0.4 if is_sure else 0.15  # a single kana is easily overlooked among hanzi
    if is_expected:
        return 0.5 if is_sure else 0.2
    # Icons and ornaments are short, and look like a letter of some script.
    return 0.98 if width < _SHORT else 0.85 if is_sure else 0.75


def _is_vertical(reading: Reading) -> bool:
    is_sure = min(reading.route.stacked, reading.belief) > 0.5
    return is_sure and reading.recogniser in ("japanese", "korean")


def _may_be_japanese(kana: Reading, probability: float) -> bool:
    """Without a kana it takes more to tell Japanese from Chinese, or from an icon."""
    if _has_kana(kana):
        return probability * kana.recognition.confidence > 0.3
    return probability > (0.7 if len(kana.recognition.text) > 1 else 0.95)


def _completed(small: Reading, kana: Reading) -> Reading:
    if kana.route.stacked < 0.5:
        return small
    return replace(small, recognition=with_kana_of(kana.recognition, small.recognition))


def _doubted(reading: Reading, doubt: float) -> Reading:
    return replace(reading, belief=reading.belief * (1 - doubt)) if doubt > 0.5 else reading


def _has_kana(reading: Reading) -> bool:
    return any("ぁ" <= character <= "ヺ" for character in reading.recognition.text)
