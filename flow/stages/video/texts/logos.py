"""Gather the pieces of each text that stays in place through most of a video."""

import math
from itertools import pairwise

from rapidfuzz.fuzz import partial_ratio

from flow.stages.letters import spelling
from flow.stages.video.texts.compare import weight
from flow.stages.video.texts.join import IN_PLACE
from flow.stages.video.texts.same import overlap, same_text
from flow.stages.video.texts.text import BOLD, Text, Trace

_MOST, _SHORTEST = 0.75, 4.0  # a logo's share of the video, and seconds
_CLEAR, _ALIKE = 0.75, 60  # a confidence, and a likeness in per cent
_UNLIKE = -2  # log-odds; what shares a logo's place is more of it unless it is plainly not


def with_logos(chains: list[list[Text]], duration: float) -> list[list[Text]]:
    """What `with_clocks` gave, with each logo in one piece while it `stays`.

    What passes over a logo can spoil it for minutes, so `same_text` is asked without the times.
    A logo is taken to stay unless it plainly went and came back, but must be read in a third
    of the video, or in a tenth if it is faint.
    """
    least, absorbed = max(_MOST * duration, _SHORTEST), set[Text]()
    still = [t for t, *more in chains if not more and not 3 * t.trace.moved > t.trace.samples]
    lasting = (t for t in still if 50 * (t.trace.end - t.trace.start) > duration)
    for anchor in sorted(lasting, key=lambda text: weight(text.best) * (text.box[0] - text.box[2])):
        if anchor.stays:
            continue
        near = [t for t in still if overlap(t.box, anchor.box)[0] > _MOST]
        odds = same_text([text.moved_to(0) for text in near], anchor.moved_to(1))
        pieces = [t for t, x in zip(near, odds, strict=True) if x > _UNLIKE or t is anchor]
        clearest = spelling(max((piece.best for piece in pieces), key=weight))
        pieces = [piece for piece in pieces if not _says_otherwise(piece, clearest)]
        runs = [pieces[:1]]
        for old, new in pairwise(pieces):
            runs.append([new] if _has_gone(old.trace, new.trace) else [*runs.pop(), new])
        seen, stayed = _covered([[piece] for piece in pieces]), _covered(runs)
        is_often = seen * (10 if anchor.trace.contrast < BOLD else 3) > duration
        if stayed >= least and is_often and not any(t.stays for t in pieces):
            for whole, *rest in runs:
                whole.stays = True
                absorbed.update(rest)
                for piece in rest:
                    piece.stays = True
                    whole.absorb(piece)
    return [chain for chain in chains if chain[0] not in absorbed]


def _says_otherwise(text: Text, letters: str) -> bool:
    """Whether a text has other letters, and is too clear to be a spoiled reading of those."""
    is_clear = text.trace.is_bold and text.best.confidence > _CLEAR
    return is_clear and bool(letters) and partial_ratio(spelling(text.best), letters) < _ALIKE


def _has_gone(old: Trace, new: Trace) -> bool:
    """Whether most of the ink went between two pieces. Earlier stores do not tell."""
    lost = min(old.went[0] or new.came[0], new.came[0] or old.went[0])  # 0 at a block's border
    return new.start - old.end > IN_PLACE if math.isnan(lost) else lost > _MOST


def _covered(runs: list[list[Text]]) -> float:
    """The seconds within any of some runs of texts. They come in order of their starts."""
    seconds = reached = 0.0
    for run in runs:
        end = max(text.trace.end for text in run)
        seconds += max(0.0, end - max(run[0].trace.start, reached))
        reached = max(reached, end)
    return seconds
