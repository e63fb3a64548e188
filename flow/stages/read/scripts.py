"""Whose readings of a line count: those of PP-OCRv6, those of our reader of scripts, or both."""

from dataclasses import dataclass, replace
from difflib import SequenceMatcher

from flow.lines import SURE
from flow.models.scripts.splice import with_kana_of
from flow.stages.read.groups import merit
from flow.stages.read.reading import EVEN, SCRIPTS, Ask, Plan, Reading
from flow.text.alphabet import LOOKALIKES, fold

_READABLE = 0.2
_PRIOR = 0.25  # the odds of another script against Latin or Chinese, relative to training's
_FAIR = 0.8
_FAINT = 0.05
_SHORT = 64  # pixels


@dataclass(frozen=True)
class Foreign:
    """What our reader made of the crops of one outline."""

    readings: list[Reading]
    japanese: list[Reading]
    """The kana of the crops that may be Japanese. Their kanji take the careful recogniser."""

    @property
    def best(self) -> Reading:
        """The one of `readings` with the most merit."""
        return max(self.readings, key=lambda reading: merit(reading.line))

    @property
    def belief(self) -> float:
        """The probability that PP-OCRv6 cannot read the line."""
        return max((reading.belief for reading in self.readings), default=0.0)

    @property
    def is_sure(self) -> bool:
        """Whether one of ours is so sure that PP-OCRv6's readings could only give false hits."""
        return any(reading.line.confidence > SURE for reading in self.readings)


def is_plainly_foreign(first: Reading) -> bool:
    """Whether a crop gives reason to expect other scripts in the rest of its picture."""
    return first.route.foreign > 0.99 and first.crop.pixels.shape[1] > 1.5 * _SHORT


def read_foreign(general: list[Reading], is_expected: bool) -> Plan[Foreign]:
    """Read those of an outline's crops that lie right and may be in another script."""
    readings: list[Reading] = []
    japanese: list[Reading] = []
    least = min(_READABLE, max(first.route.readable for first in general))
    for first in general:
        lies_wrong = first.route.readable < least and first is not general[0]  # the router may err
        if lies_wrong or first.route.foreign < _gate(first, is_expected):
            continue
        if first.route.stacked < EVEN and any(map(_is_vertical, readings + japanese)):
            continue  # standing its letters upright would only break them into pieces
        for found in (yield Ask(SCRIPTS, [first.crop])):
            odds = _PRIOR * found.belief
            reading = replace(found, belief=odds / (odds + max(0.0, 1 - found.belief)))
            if found.recogniser != "japanese":
                readings += [reading] * (reading.line.confidence > _FAINT)
            elif _may_be_japanese(reading, found.belief):
                japanese.append(reading)
    return Foreign(readings, japanese)


def weighed(foreign: Foreign, general: list[Reading], careful: list[Reading]) -> list[Reading]:
    """All the readings that are worth keeping, each with the belief that it deserves."""
    own = _by_consensus(foreign.readings)
    if any(_may_be_latin(each, foreign) for each in general):
        return [*(replace(each, belief=each.belief / 2) for each in general + careful), *own]
    if foreign.is_sure:
        return own
    if foreign.japanese:
        careful = [_completed(*pair) for pair in zip(careful, foreign.japanese, strict=True)]
        # The general recogniser has no kana, and makes up Chinese for them.
        if any(_has_kana(each) and each.recognition.confidence > SURE for each in careful):
            return [*careful, *own]
        general = [_doubted(each, foreign.japanese[0].belief) for each in general]
    # Latin that is half hidden looks like several scripts, and reads well in none of them.
    is_poor = all(each.line.confidence < EVEN for each in own)
    stock = [
        each if is_poor and each.recognition.confidence > _FAIR else _doubted(each, foreign.belief)
        for each in general + careful
    ]
    return [*stock, *own]


def _may_be_latin(stock: Reading, foreign: Foreign) -> bool:
    """Whether a sure Latin reading is only opposed by look-alikes, and by a letter or so more."""
    if foreign.belief <= EVEN or foreign.japanese or stock.recognition.confidence <= SURE:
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
    general, width = first.recognition, first.crop.pixels.shape[1]
    is_sure = general.confidence > SURE
    if len(general.text) > 2 and any("一" <= character <= "鿿" for character in general.text):
        return 0.4 if is_sure else 0.15  # a single kana is easily overlooked among hanzi
    if is_expected:
        return EVEN if is_sure else _READABLE
    # Icons and ornaments are short, and look like a letter of some script.
    return 0.98 if width < _SHORT else 0.85 if is_sure else 0.75


def _is_vertical(reading: Reading) -> bool:
    is_sure = min(reading.route.stacked, reading.belief) > EVEN
    return is_sure and reading.recogniser in ("japanese", "korean")


def _may_be_japanese(kana: Reading, probability: float) -> bool:
    """Without a kana it takes more to tell Japanese from Chinese, or from an icon."""
    if _has_kana(kana):
        return probability * kana.recognition.confidence > 0.3
    return probability > (0.7 if len(kana.recognition.text) > 1 else 0.95)


def _completed(careful: Reading, kana: Reading) -> Reading:
    if kana.route.stacked < EVEN:
        return careful
    return replace(careful, recognition=with_kana_of(kana.recognition, careful.recognition))


def _doubted(reading: Reading, doubt: float) -> Reading:
    return replace(reading, belief=reading.belief * (1 - doubt)) if doubt > EVEN else reading


def _has_kana(reading: Reading) -> bool:
    return any("ぁ" <= character <= "ヺ" for character in reading.recognition.text)
