"""Gather the pieces of each text that stays in place through most of a video."""

from rapidfuzz.fuzz import partial_ratio

from flow.lines import SURE
from flow.stages.boxes import MOSTLY
from flow.stages.polygons import bounds
from flow.stages.video.texts.join import IN_PLACE
from flow.stages.video.texts.letters import difference, letters_of, weight
from flow.stages.video.texts.same import overlap
from flow.stages.video.texts.text import Text

_MOST, _SHORTEST = 0.75, 4.0  # a logo's share of the video, and seconds


def with_logos(chains: list[list[Text]], duration: float) -> tuple[list[list[Text]], set[Text]]:
    """What `with_clocks` gave, with each logo in one piece while it stays; and the logos.

    What passes over a logo can spoil it for so long that `same_text` loses it.
    """
    least, logos, absorbed = max(_MOST * duration, _SHORTEST), set[Text](), set[Text]()
    texts = [chain[0] for chain in chains if len(chain) == 1]
    still = [t for t in texts if max(overlap(t.trace.first, t.trace.last)) > MOSTLY]
    lasting = (t for t in still if 50 * (t.trace.end - t.trace.start) > duration)
    for anchor in sorted(lasting, key=lambda text: -weight(text.best)):
        if anchor in logos:
            continue
        pieces = [t for t in texts if t not in logos and _is_piece(t, anchor)]
        if _covered(pieces) >= least:
            logos.update(pieces)
            whole = pieces[0]
            for piece in pieces[1:]:
                gap, old, new = piece.trace.start - whole.trace.end, whole.trace, piece.trace
                if gap > IN_PLACE or (gap > 0 and min(old.went[0], new.came[0]) > SURE):
                    whole = piece
                else:
                    whole.absorb(piece)
                    absorbed.add(piece)
    return [chain for chain in chains if chain[0] not in absorbed], logos


def _is_piece(text: Text, anchor: Text) -> bool:
    """Whether a text is in another's place, reads like it, and does not surely contradict it."""
    shares = overlap(bounds(text.best.polygon), bounds(anchor.best.polygon))
    if max(shares) < MOSTLY:
        return False
    own, other = (letters_of(each.best.evidence) for each in (text, anchor))
    found, is_whole = difference(own, other), min(*shares, weight(text.best)) > MOSTLY
    contradicts = is_whole and max(found.conflict, found.digit) > SURE
    return not contradicts and partial_ratio(own.text, other.text) > 100 * MOSTLY


def _covered(texts: list[Text]) -> float:
    """The seconds for which any of some texts shows. They come in order of their starts."""
    seconds = reached = 0.0
    for text in texts:
        seconds += max(0.0, text.trace.end - max(text.trace.start, reached))
        reached = max(reached, text.trace.end)
    return seconds
