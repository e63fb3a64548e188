"""Which reading comes next, in stills and video alike: more is spent only on doubt."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2

from flow.lines import LINE_HEIGHT
from flow.models.recogniser import LOW_HEIGHT
from flow.stages.letters import least_letter, spelling
from flow.stages.outline import Outline
from flow.stages.polygons import padded
from flow.stages.profiles import Rules
from flow.stages.read.groups import merit
from flow.stages.read.poses import (
    SURE_IF_STEEP,
    fitness,
    is_contender,
    is_reversible,
    is_steep,
    other_poses,
)
from flow.stages.read.reading import EVEN, Ask, Crop, Cut, Plan, Reading
from flow.stages.read.scripts import Foreign, read_foreign, weighed

WIDER = 1.3  # a stretch that parts crowded letters
_PLAUSIBLE, _FAIR, _SURE_ALONE = 0.45, 0.7, 0.97  # confidences
_LEGIBLE = 1.3  # the merit of a number plate that can just be read
_CODE = re.compile(r"(?=.*\d).{,12}")
_LONGEST_WORD = 320  # pixels; a longer crop that reads as nothing is a fence or a row of windows
_OUTDONE = 0.1  # a reading with so much less confidence than the careful one only adds false hits
_SMALL_LETTER, _FEW_WORDS = re.compile("[a-z]"), 12  # signs seldom have so many small letters
_CROWDED = re.compile("[fijlt]{4}")  # these may leave no blank column inside a doubled letter


def ask(recogniser: str, crops: Sequence[Crop]) -> Plan[list[Reading]]:
    """One recogniser's readings of some crops."""
    return (yield Ask(recogniser, crops)) if crops else []


def read_first(crop: Crop, score: float, rules: Rules) -> Plan[Reading]:
    """The quick recogniser's reading; or the general one's, if it is not plain Latin to that one.

    `score` is the detector's, which is believed where the quick recogniser sees little.
    """
    (quick,) = yield Ask("quick", [crop])
    strange = is_strange(quick, rules)
    if quick.recogniser != "quick" or not (strange or _is_missed(quick, score, rules)):
        return quick
    (general,) = yield Ask("general", [crop])
    is_latin = general.route.readable - general.route.foreign > EVEN
    has_more_spaces = quick.recognition.text.count(" ") > general.recognition.text.count(" ")
    if is_latin and has_more_spaces and spelling(quick.line) == spelling(general.line):
        return replace(quick, route=general.route)  # the general one loses spaces beside emblems
    return max(general, quick, key=fitness) if is_latin and not strange else general


def read_on(
    cut: Cut, outline: Outline, first: Reading, rules: Rules, expects_foreign: bool = False
) -> Plan[list[Reading]]:
    """All the readings of an outline, after its first: at least one, though it may be empty.

    1. If the first leaves doubt, the other ways in which the line may lie are read.
    2. Our reader of scripts takes the crops that the router sends it, and then wider ones.
    3. The best crop goes to any added recognisers, and to the careful one if a letter is in doubt.
    """
    tried, foreign = [first], Foreign([], [])
    for crop in _other_crops(cut, outline, first, rules):
        tried.append((yield from read_first(crop, 0.0, rules)))
    # Fences and ornaments are marked faintly, and look like some script or other.
    if expects_foreign or not 0 < outline.score < EVEN:
        foreign = yield from read_foreign(tried, expects_foreign)
        yield from _read_wider(cut, foreign, rules)
    best, *_ = kept = _worth_keeping(tried)
    added = yield Ask("added", [best.crop])  # nothing says which script they are for
    careful = yield from ask("careful", [k.crop for k in foreign.japanese if not foreign.is_sure])
    is_hopeful = _is_hopeful(best, outline.score, rules)
    if is_hopeful and not (foreign.is_sure or careful) and _doubts(best, rules.trust_first):
        careful = yield from _read_carefully(cut, best, rules)
        bar = max(each.recognition.confidence for each in careful) - _OUTDONE
        kept = [replace(r, belief=0.95 * r.belief) for r in kept if r.recognition.confidence > bar]
    return [*weighed(foreign, kept, careful), *added]


def is_strange(quick: Reading, rules: Rules) -> bool:
    """Whether the quick recogniser takes its crop for another script, or for lying wrong."""
    patience = EVEN if is_reversible(quick) else 1 + 2 * quick.recognition.confidence**4
    return quick.recognition.strange > rules.strange * patience


def careful_for(text: str) -> str:
    """Which careful recogniser suits a line that has been read so."""
    return "prose" if len(_SMALL_LETTER.findall(text)) >= _FEW_WORDS else "careful"


def read_again(cut: Cut, careful: Reading, rules: Rules) -> Plan[list[Reading]]:
    """A reading of a wider and tighter crop, if a careful one is legible but stays in doubt."""
    if merit(careful.recognition) < _LEGIBLE or not _doubts(careful, rules.trust_careful):
        return []
    polygon, is_low = careful.crop.polygon, len(careful.crop.pixels) == LOW_HEIGHT
    wider = Crop(cut(padded(polygon, 0, -0.08), 1.5).pixels, polygon)
    return (yield Ask(careful.recogniser, [_lowered(wider) if is_low else wider]))


def _is_missed(quick: Reading, score: float, rules: Rules) -> bool:
    """Whether the quick recogniser may have missed plain text, or misread a lone character."""
    if len((found := quick.recognition).text) == 1 and found.confidence > rules.trust_quick:
        return score > rules.least_score and found.confidence < _SURE_ALONE
    return score > rules.plain and found.confidence < rules.trust_quick


def _other_crops(cut: Cut, outline: Outline, first: Reading, rules: Rules) -> Iterator[Crop]:
    """The other outline, if the reading is in doubt; a wider crop; the line's other poses."""
    is_blank = first.recogniser == "quick" and not first.recognition.text
    if outline.score <= (rules.plain if is_blank else rules.least_score):
        return
    if outline.other is not None:
        trust = max(rules.trust_outline, SURE_IF_STEEP * is_steep(outline.polygon))
        if first.recognition.confidence < trust:
            yield cut(outline.other, 1.0)
    if _CROWDED.search(first.recognition.text):
        yield cut(outline.polygon, WIDER)
    yield from other_poses(first, rules)


def _read_wider(cut: Cut, foreign: Foreign, rules: Rules) -> Plan[None]:
    """Add readings of wider crops, in which stacked marks and conjuncts are clearer."""
    for room, stretch, trust in rules.script_crops if foreign.readings else ():
        if _PLAUSIBLE < foreign.best.line.confidence <= trust:
            polygon = foreign.best.crop.polygon  # the line keeps its outline
            crop = Crop(cut(padded(polygon, 0, room), stretch).pixels, polygon)
            wider = yield from read_foreign((yield Ask("general", [crop])), True)
            foreign.readings.extend(wider.readings)


def _is_hopeful(first: Reading, score: float, rules: Rules) -> bool:
    """Whether there may well be text. Fences and ornaments seldom give the quick one a word."""
    is_word = first.recogniser == "quick" and sum(map(str.isalnum, first.recognition.text)) > 2
    score = 1.0 if is_word else score * (first.crop.pixels.shape[1] < _LONGEST_WORD)
    return score > rules.evident or merit(first.recognition) >= rules.hopeless


def _doubts(reading: Reading, trust: float) -> bool:
    """Whether one of its letters is less likely than `trust`. The line's mean would hide that."""
    return trust > 0 and least_letter(reading.recognition.evidence) < trust


def _read_carefully(cut: Cut, first: Reading, rules: Rules) -> Plan[list[Reading]]:
    """The careful recogniser's reading; and a wider one, if prose or a code stays in doubt."""
    found, crop, name = first.recognition, first.crop, careful_for(first.recognition.text)
    if rules.letter_width and (first.recogniser == "quick" or found.text.isascii()):
        width = crop.pixels.shape[1]
        needed = rules.letter_width * (len(found.text) + 1) if found.confidence > _FAIR else width
        crop = _lowered(crop, max(needed, width // 2))
    (careful,) = yield Ask(name, [crop])
    is_due = rules.rereads_all or name == "prose" or _CODE.fullmatch(careful.recognition.text)
    return [careful, *(yield from read_again(cut, careful, rules))] if is_due else [careful]


def _lowered(crop: Crop, widest: float = math.inf) -> Crop:
    width = int(min(widest, crop.pixels.shape[1] * LOW_HEIGHT / LINE_HEIGHT))
    pixels = cv2.resize(crop.pixels, (width, LOW_HEIGHT), interpolation=cv2.INTER_AREA)
    return Crop(pixels.astype("u1"), crop.polygon)


def _worth_keeping(tried: list[Reading]) -> list[Reading]:
    """The best of the first readings, that of the crop as found, and close rivals."""
    best = max(tried, key=fitness)
    others = [r for r in tried if r is not best and (r is tried[0] or is_contender(r, best))]
    ratios = ((r.route.readable + 0.01) / (best.route.readable + 0.01) for r in others)
    return [best, *(replace(r, belief=min(1, 2 * x)) for r, x in zip(others, ratios, strict=True))]
