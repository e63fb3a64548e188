"""What the fitted models make of a record: is it real text, and is it laid over the picture?"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from flow.index.characters import is_unspaced
from flow.lines import Line
from flow.models.trees import load_trees
from flow.progress.heartbeat import beat
from flow.stages.letters import letters_of, spelling
from flow.stages.polygons import bounds, extent
from flow.stages.video.texts.company import Clues, company
from flow.stages.video.texts.fuse import fuse, support
from flow.stages.video.texts.text import Text
from flow.stages.video.texts.ticker import Band
from flow.text.alphabet import script_of

_LONG = 4.0  # seconds; the trees were fitted on short shots, and a sign can stay far longer


def probabilities(question: str, cases: Sequence[Clues]) -> list[float]:
    """For each case, that it is "real", or that it is an "overlay"."""
    return [1 / (1 + math.exp(-odds)) for odds in load_trees(question).log_odds(cases)]


class Case(NamedTuple):
    """A text, its consensus and other spellings, how its letters moved, and the clues to it."""

    text: Text
    lines: list[Line]
    band: Band
    clues: Clues


def cases_of(chains: Sequence[Sequence[Text]]) -> list[list[Case]]:
    """The case of each text of one source, in the same chains."""
    cases = [[_case(text) for text in chain] for chain in chains]
    lines, clues = (
        [c.lines[0] for own in cases for c in own],
        [c.clues for own in cases for c in own],
    )
    for own, more in zip(clues, company(lines, clues), strict=True):
        own.update(more)
    return cases


def _case(text: Text) -> Case:
    beat()
    lines, band = text.readings, Band(text.voters)
    if text.best.start is not None:
        lines = fuse(lines, text.trace.start, text.trace.end)
    return Case(text, lines, band, _clues(lines[0], text, *band.travel))


def _clues(line: Line, text: Text, across: float, down: float) -> Clues:
    trace, letters, voters = text.trace, letters_of(line.evidence), text.voters
    height, (width, frame) = max(extent(line.polygon)[1], 1), trace.frame
    left, top, right, bottom = bounds(line.polygon)
    agreeing = [each for each in voters if spelling(each) == letters.text]
    return {
        **reading_clues(line),
        "tilt": trace.tilt,
        "lasted": min(trace.end - trace.start, _LONG),
        "agreement": len(agreeing) / len(voters),
        "echoes": sum(spelling(each) == letters.text for each in text.readings),
        "support": sum(map(support, agreeing)),
        "size": height / frame,
        "margin": min(left, top, width - right, frame - bottom) / height,
        "off_centre": abs((left + right) / width - 1),
        "outwards": abs((top + bottom) / frame - 1),
        "score": trace.score,
        "contrast": trace.contrast,
        "level": trace.level,
        "steadiness": min(trace.samples / trace.tracks, 2 * _LONG),
        "moved": trace.moved / trace.samples,
        "drift": math.dist(trace.first, trace.last) / trace.height,
        "stir": trace.stir / trace.samples,
        "across": across / height,
        "down": down / height,
        "askew": min(across, down) / height,
        **dict(zip(("came", "inked", "cleared", "cut_in"), trace.came, strict=True)),
        **dict(zip(("went", "erased", "gained", "cut"), trace.went, strict=True)),
    }


def reading_clues(line: Line) -> Clues:
    """Those of the clues that a line gives by itself."""
    letters, (length, height) = letters_of(line.evidence), extent(line.polygon)
    count = len(letters.text)
    return {
        "letters": count,
        "confidence": line.confidence,
        "weakest": letters.weakest,
        "chance": fmean(letters.chances or [0]),
        "digits": sum(map(str.isdigit, letters.text)) / max(count, 1),
        "marks": 1 - count / max(len(line.text.replace(" ", "")), 1),
        "foreign": bool(script_of(letters.text)),
        "wide": sum(map(is_unspaced, letters.text)) / max(count, 1),
        "pitch": length / max(height * len(line.text), 1),
        "height": height,
    }
