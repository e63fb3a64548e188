"""What the fitted models make of a record: is it real text, and is it laid over the picture?"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean

from flow.lines import SURE, Line
from flow.models.trees import load_trees
from flow.stages.polygons import bounds, extent
from flow.stages.video.texts.fuse import support
from flow.stages.video.texts.letters import letters_of, spelling
from flow.stages.video.texts.text import Text
from flow.text.alphabet import script_of

Clues = dict[str, float]


def probabilities(question: str, cases: Sequence[Clues]) -> list[float]:
    """For each case, that it is "real", or that it is an "overlay"."""
    return [1 / (1 + math.exp(-odds)) for odds in load_trees(question).log_odds(cases)]


def holds(question: str, cases: Sequence[Clues]) -> list[bool]:
    """For each case, whether the answer is likelier yes than no."""
    return [odds > 0 for odds in load_trees(question).log_odds(cases)]


def clues(line: Line, text: Text, travel: Sequence[float] = (0.0, 0.0)) -> Clues:
    """What they are fitted on, given a record's line, its text, and how far its letters moved."""
    trace, letters, voters = text.trace, letters_of(line.evidence), text.voters
    height, (width, frame) = extent(line.polygon)[1], trace.frame
    left, top, right, bottom = bounds(line.polygon)
    agreeing = [each for each in voters if spelling(each) == letters.text]
    return {
        **reading_clues(line),
        "tilt": trace.tilt,
        "lasted": trace.end - trace.start,
        "agreeing": len(agreeing),
        "agreement": len(agreeing) / len(voters),
        "support": sum(map(support, agreeing)),
        "company": math.nan,
        "size": height / frame,
        "margin": min(left, top, width - right, frame - bottom) / max(height, 1),
        "off_centre": abs((left + right) / width - 1),
        "outwards": abs((top + bottom) / frame - 1),
        "score": trace.score,
        "contrast": trace.contrast,
        "level": trace.level,
        "steadiness": trace.samples / trace.tracks,
        "moved": trace.moved / trace.samples,
        "carried": trace.carried / max(trace.moved, 1),
        "drift": math.dist(trace.first, trace.last) / trace.height,
        "swept": math.dist(trace.last, trace.next) / trace.height,
        "stir": trace.stir / trace.samples,
        "across": travel[0] / max(height, 1),
        "down": travel[1] / max(height, 1),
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
        "wide": sum(character > "⺀" for character in letters.text) / max(count, 1),
        "pitch": length / max(height * len(line.text), 1),
        "height": height,
    }


def still_clues(texts: Sequence[Text]) -> Iterator[tuple[Text, Clues]]:
    """For the texts of stills. A letter or two are likelier to be real on a page full of print."""
    sure = Counter(text.best.page for text in texts if text.best.confidence > SURE)
    for text in texts:
        yield text, clues(text.best, text) | {"company": sure[text.best.page]}
