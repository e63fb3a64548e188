"""Tell which texts are the successive readings of one clock or counter."""

import re
from statistics import median

from rapidfuzz.distance import Indel

from flow.stages.boxes import MOSTLY
from flow.stages.video.texts.join import LOST
from flow.stages.video.texts.same import overlap
from flow.stages.video.texts.text import Text

_TICK = 1.1  # seconds; a number that usually lasts no longer is running
_READINGS = 3
_TIME, _DIGIT = re.compile(r"\d:\d\d"), re.compile(r"\d")


def with_clocks(texts: list[Text]) -> list[list[Text]]:
    """Each clock as the list of its readings, and every other text alone. They come by start."""
    chains: list[list[Text]] = []
    running: list[list[Text]] = []
    for text in texts:
        running = [c for c in running if c[-1].trace.end > text.trace.start - LOST]
        if chain := next((c for c in running if _follows(c[-1], text)), None):
            chain.append(text)
        else:
            chains.append([text])
            running += chains[-1:] * bool(_DIGIT.search(text.best.text))
    return [own for c in chains for own in ([c] if _is_clock(c) else [[text] for text in c])]


def _follows(before: Text, text: Text) -> bool:
    """Whether a text takes another's place, and reads like it but for its digits."""
    is_next = (before.best.end or 0) < min(text.trace.start + _TICK, text.trace.end)
    if not is_next or max(overlap(before.box, text.box)) < MOSTLY:
        return False
    forms = [_DIGIT.sub("0", each.best.text) for each in (before, text)]
    return "0" in forms[1] and Indel.normalized_similarity(*forms) > MOSTLY


def _is_clock(chain: list[Text]) -> bool:
    if len({text.best.text for text in chain}) < _READINGS:
        return False
    tells_time = median(bool(_TIME.search(text.best.text)) for text in chain)
    return bool(tells_time) or median(t.trace.end - t.trace.start for t in chain) <= _TICK
