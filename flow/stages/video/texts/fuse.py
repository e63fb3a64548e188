"""Make one record of a text's readings in several frames: a consensus, and what differs from it.

After Elagouni, Garcia, Mamalet and Sébillot, who average a caption's pixels over time. Averaging
the recogniser's probabilities instead also works when the text moves or grows.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Indel, Levenshtein

from flow.lines import MAX_COST, SURE, TOP_K, Line, quantise
from flow.stages.letters import letters_of, spelling
from flow.stages.polygons import extent
from flow.stages.video.texts.compare import gaps, shared_runs, span, weight
from flow.text.alphabet import is_spelling, script_of

_MOST_VOTERS = 24
_NEARLY = 0.8  # likeness


def fuse(readings: list[Line], start: float, end: float) -> list[Line]:
    """The consensus of a text that showed from `start` to `end`, then its other spellings.

    A reading that surely says something else, as before a caption grew, has only its own times.
    """
    by_spelling = defaultdict[str, list[Line]](list)
    for line in sorted(readings, key=lambda line: (line.alternative, -weight(line))):
        by_spelling[spelling(line)].append(line)
    leader = _consensus([line for line in readings if not line.alternative])
    differing = {text for text, own in by_spelling.items() if _differs(own[0], leader)}
    first, last = span([leader, *(x for x in readings if spelling(x) not in differing)])
    earliest, latest = span(readings)
    whole = start if first == earliest else first, end if last == latest else last
    lines = [_timed(leader, whole)]
    for text, own in by_spelling.items():
        if text and text != spelling(leader):
            is_near = text not in differing and _likeness(own[0], leader) > _NEARLY
            times = whole if is_near else span(own)
            lines.append(replace(_timed(own[0], times), alternative=True))
    return lines


def support(line: Line) -> float:
    """A reading's say. One that stood for longer has more, though not in proportion."""
    start, end = span([line])
    return weight(line) * math.sqrt(max(2 * (end - start), 1))


def _consensus(voters: list[Line]) -> Line:
    """The reading that is nearest to all the others, with each disputed letter voted on.

    Readings in different scripts come from different recognisers, and never vote on each other.
    """
    says, clearest = defaultdict[str, float](float), dict[str, Line]()
    for line in sorted(voters, key=support):
        says[spelling(line)] += support(line)
        clearest[spelling(line)] = line
    if len(says) == 1:
        return clearest.popitem()[1]
    ballots = dict(sorted(says.items(), key=lambda pair: -pair[1])[:_MOST_VOTERS])

    def distance(text: str) -> float:
        return sum(_edits(clearest[text], clearest[v]) * say for v, say in ballots.items())

    base = min(ballots, key=distance)
    alike = [(clearest[v], w) for v, w in ballots.items() if script_of(v) == script_of(base)]
    return _voted(clearest[base], alike)


def _edits(line: Line, voter: Line) -> float:
    """Those by which a voter disputes a reading. What it has not seen counts for less."""
    own, other = spelling(line), spelling(voter)
    unseen = max(len(own) - len(other), 0) * _is_part(voter, line)
    return Levenshtein.distance(own, other) - 2 * unseen / 3


def _voted(base: Line, voters: list[tuple[Line, float]]) -> Line:
    own = letters_of(base.evidence)
    votes, disputed = [defaultdict[int, float](float) for _ in own.text], set()
    for voter, say in voters:
        other, evidence = letters_of(voter.evidence), voter.evidence
        if _likeness(base, voter) < _NEARLY / 2:
            continue
        between, runs = gaps(own.text, other.text), shared_runs(own.text, other.text)
        swaps = [pair for a, b in between if len(a) == len(b) for pair in zip(a, b, strict=True)]
        agreed = [(i + n, j + n) for i, j, run in runs for n in range(run)]
        disputed |= {place for place, _ in swaps}
        codes = evidence.classes[other.columns].tolist()
        chances = evidence.probabilities[other.columns].tolist()
        for place, theirs in swaps + agreed:
            for code, chance in zip(codes[theirs], chances[theirs], strict=True):
                votes[place][code] += say * chance
    evidence = base.evidence[np.arange(len(base.evidence))]
    shown = list(base.text)
    places = [n for n, character in enumerate(shown) if is_spelling(character)]
    for place in disputed:
        codes, says = zip(*sorted(votes[place].items(), key=lambda v: -v[1])[:TOP_K], strict=True)
        column = own.columns[place]
        for each in range(max(column - 1, 0), min(column + 2, len(evidence))):
            if base.evidence.classes[each, 0] == ord(own.text[place]):  # it may fill two columns
                evidence.classes[each, 0] = codes[0]
        evidence.classes[column], evidence.costs[column] = 0, MAX_COST
        evidence.classes[column, : len(codes)] = codes
        evidence.costs[column, : len(codes)] = quantise(np.divide(says, sum(says)))
        if len(places) == len(own.text) and (winner := chr(codes[0])) != own.text[place]:
            is_capital = shown[places[place]].isupper() or base.text.isupper()
            shown[places[place]] = winner.upper() if is_capital else winner
    return replace(base, evidence=evidence, text="".join(shown))


def _likeness(a: Line, b: Line) -> float:
    return Indel.normalized_similarity(spelling(a), spelling(b))


def _differs(line: Line, leader: Line) -> bool:
    """Whether a reading is of only a part of the text, or surely says something else."""
    is_sure = not line.alternative and min(letters_of(line.evidence).chances or [0]) > SURE
    return (is_sure or _is_part(line, leader)) and _likeness(line, leader) < SURE


def _is_part(line: Line, whole: Line) -> bool:
    (length, height), (longer, high) = extent(line.polygon), extent(whole.polygon)
    return length * high < _NEARLY * longer * height


def _timed(line: Line, times: tuple[float, float]) -> Line:
    at = line.at or 0.0
    return replace(line, start=min(times[0], at), end=max(times[1], at))
