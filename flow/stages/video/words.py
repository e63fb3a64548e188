"""Have only the doubtful words of a long line read again, and put them in their places."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from flow.lines import Evidence, Line, Polygon, end_to_end, outline
from flow.stages.read.rectify import extent
from flow.stages.video.letters import letters_of

_FAIR = 0.93  # in a poorer line, even a word that seems sure may be wrong
_MOST = 0.65  # of a line: beyond this, its pieces would cost as much as the whole
_OVERHEAD = 1.0  # line heights: what a piece costs besides its length


def reworded(line: Line, trust: float, read: Callable[[Polygon], Line]) -> Line:
    """The line as `read` has it, or with only those words replaced that have a letter in doubt."""
    if line.confidence < _FAIR:
        return read(line.polygon)
    words, (length, height) = _words(line), extent(line.polygon)
    pieces = []
    for is_doubtful, run in groupby(words, lambda word: _is_doubtful(word[1], trust)):
        texts, parts, lefts, rights = zip(*run, strict=True)
        pieces.append((is_doubtful, " ".join(texts), end_to_end(parts), lefts[0], rights[-1]))
    shares = [right - left for is_doubtful, *_, left, right in pieces if is_doubtful]
    if not shares or sum(shares) + len(shares) * _OVERHEAD * height / length > _MOST:
        return read(line.polygon)
    shown, evidence = [], []
    for is_doubtful, text, part, left, right in pieces:
        if is_doubtful and (new := read(outline(line.polygon, left, right))).text:
            places = left + new.evidence.positions * np.float32(right - left)
            space = part[-1:] if right < 1 else part[:0]
            text, part = new.text, end_to_end([replace(new.evidence, positions=places), space])
        shown.append(text)
        evidence.append(part)
    whole = end_to_end(evidence)
    letters = letters_of(whole)
    chances = list(map(letters.certainty, range(len(letters.text))))
    return Line(" ".join(shown), whole, line.polygon, float(np.mean(chances or 0)), at=line.at)


def _words(line: Line) -> list[tuple[str, Evidence, float, float]]:
    """Each with its columns, up to the space after it, and its stretch of the line."""
    evidence, texts = line.evidence, line.text.split()
    shown = np.flatnonzero(evidence.costs[:, 0] < evidence.blank)
    is_space = evidence.classes[shown, 0] == ord(" ")
    ends = shown[1:][~is_space[:-1] & is_space[1:] & (shown[1:] < shown[~is_space].max(initial=0))]
    if len(ends) != len(texts) - 1 or (np.diff(evidence.positions) < 0).any():
        return []
    columns = pairwise([0, *(ends + 1), len(evidence)])
    stretches = pairwise([0.0, *evidence.positions[ends].tolist(), 1.0])
    return [
        (text, evidence[first:end], *stretch)
        for text, (first, end), stretch in zip(texts, columns, stretches, strict=True)
    ]


def _is_doubtful(word: Evidence, trust: float) -> bool:
    letters = letters_of(word)
    return bool(letters.text) and letters.weakest < trust
