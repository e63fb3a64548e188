"""Put sightings of one text together, within a block and across blocks alike."""

import math
from collections.abc import Callable, Iterable, Sequence

from cachetools import LRUCache
from rapidfuzz.fuzz import partial_ratio

from flow.progress.heartbeat import beat
from flow.stages.boxes import MOSTLY
from flow.stages.letters import spelling
from flow.stages.video.texts.same import overlap, same_text
from flow.stages.video.texts.text import Text

Judge = Callable[[Sequence[Text], Text], list[float]]
"""Has the form of `same_text`. Fitting that puts the truth in its place."""

LOST, IN_PLACE = 2.5, 12.0  # seconds for which a text may be lost; and be found in its place
_REMEMBERED = 4096  # verdicts


class Joiner:
    """Each sighting goes to the text that is likeliest to be its own, if any is likely.

    Several may go to one text, since the detector parts a line in one frame and not in the next.
    """

    def __init__(self, judge: Judge = same_text) -> None:
        self._judge, self._verdicts = judge, LRUCache[object, list[float]](_REMEMBERED)
        self.texts: list[Text] = []

    def likeliest(self, text: Text) -> tuple[Text | None, float]:
        """The text that a sighting is likeliest to be more of, and the log-odds."""
        if not (near := [each for each in self.texts if _may_be_same(each, text)]):
            return None, -math.inf
        # A text only ever gains readings, so their number tells whether it has changed.
        key = tuple((t.best.evidence, t.trace.start, len(t.readings)) for t in (text, *near))
        if key not in self._verdicts:
            self._verdicts[key] = self._judge(near, text)
        return max(zip(near, self._verdicts[key], strict=True), key=lambda pair: pair[1])

    def add(self, text: Text) -> Text:
        """Take a sighting, and return the text that it now belongs to."""
        own, odds = self.likeliest(text)
        if own is None or odds <= 0:
            self.texts.append(text)
            return text
        own.absorb(text)
        return own


def joined(sightings: Iterable[Text], judge: Judge = same_text) -> list[Text]:
    """The texts of any number of sightings, in order of their starts.

    It goes over them twice, since two parts of a text may be alike only once each has grown.
    """
    joiner, texts = Joiner(judge), list(sightings)
    for _ in range(2):
        pieces, texts, joiner.texts = sorted(texts, key=lambda text: text.trace.start), [], []
        for text in pieces:
            beat()
            joiner.texts = [t for t in joiner.texts if t.trace.end > text.trace.start - IN_PLACE]
            texts += [text] * (joiner.add(text) is text)
    return texts


def _may_be_same(a: Text, b: Text) -> bool:
    """Whether a pair is worth judging."""
    if b.trace.start < a.trace.start:
        a, b = b, a
    old, new = a.trace, b.trace
    if (gap := new.start - old.end) > IN_PLACE:
        return False
    is_there = max(*overlap(old.last, new.first), *overlap(old.next, new.first)) > MOSTLY / 2
    if gap > LOST:
        return is_there and (old.tracks > 1 or new.tracks > 1 or _is_alike(a, b))
    # One text is in two places at once only if the detector has parted it while it moves.
    may_have_moved = gap > -(LOST if old.moved or new.moved else LOST / 5)
    return is_there or (may_have_moved and _is_alike(a, b))


def _is_alike(a: Text, b: Text) -> bool:
    return partial_ratio(spelling(a.reading_before(b)), spelling(b.first)) > 100 * MOSTLY
