"""Which reading comes next, in stills and video alike: more is spent only on doubt."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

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

WIDER = 1.3
"""A stretch that parts crowded letters."""

_PLAUSIBLE, _SURE_ALONE = 0.45, 0.97
# A doubled letter needs a blank column inside it, and a run of narrow letters may leave none.
_CROWDED = re.compile("[fijlt]{4}")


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
    return max(general, quick, key=fitness) if is_latin and not strange else general


def read_on(
    cut: Cut, outline: Outline, first: Reading, rules: Rules, expects_foreign: bool = False
) -> Plan[list[Reading]]:
    """All the readings of an outline, after its first: at least one, though it may be empty.

    1. If the first leaves doubt, the other ways in which the line may lie are read.
    2. Our reader of scripts takes the crops that the router sends it, and then wider ones.
    3. The best crop goes to the careful recogniser if it calls for that, and to any added ones.
    """
    tried = [first]
    for crop in _other_crops(cut, outline, first, rules):
        tried.append((yield from read_first(crop, 0.0, rules)))
    foreign = Foreign([], [])
    # Fences and ornaments are marked faintly, and look like some script or other.
    if expects_foreign or not 0 < outline.score < EVEN:
        foreign = yield from read_foreign(tried, expects_foreign)
        yield from _read_wider(cut, foreign, rules)
    kept = _worth_keeping(tried)
    careful = yield from ask("careful", _for_careful(kept[0], foreign, outline.score, rules))
    # Nothing says which script an added recogniser is for, so it reads every line.
    added = yield Ask("added", [kept[0].crop])
    return [*weighed(foreign, kept, careful), *added]


def is_strange(quick: Reading, rules: Rules) -> bool:
    """Whether the quick recogniser takes its crop for another script, or for lying wrong."""
    patience = EVEN if is_reversible(quick) else 1 + 2 * quick.recognition.confidence**4
    return quick.recognition.strange > rules.strange * patience


def _is_missed(quick: Reading, score: float, rules: Rules) -> bool:
    """A lone character has no neighbours to bear it out, so it takes more to trust one."""
    found = quick.recognition
    if len(found.text) == 1 and found.confidence > rules.trust_quick:
        return score > rules.least_score and found.confidence < _SURE_ALONE
    return score > rules.plain and found.confidence < rules.trust_quick


def _other_crops(cut: Cut, outline: Outline, first: Reading, rules: Rules) -> Iterator[Crop]:
    """The other outline, if the reading is in doubt; a wider crop; the line's other poses."""
    if outline.score <= rules.least_score:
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


def _for_careful(best: Reading, foreign: Foreign, score: float, rules: Rules) -> list[Crop]:
    if foreign.is_sure:
        return []
    if foreign.japanese:
        return [kana.crop for kana in foreign.japanese]
    is_hopeful = merit(best.recognition) >= rules.hopeless or score > rules.evident
    return [best.crop] if is_hopeful and best.recognition.confidence < rules.trust_first else []


def _worth_keeping(tried: list[Reading]) -> list[Reading]:
    """The best of the first readings, that of the crop as found, and close rivals."""
    best = max(tried, key=fitness)
    others = [r for r in tried if r is not best and (r is tried[0] or is_contender(r, best))]
    ratios = ((r.route.readable + 0.01) / (best.route.readable + 0.01) for r in others)
    return [best, *(replace(r, belief=min(1, 2 * x)) for r, x in zip(others, ratios, strict=True))]
