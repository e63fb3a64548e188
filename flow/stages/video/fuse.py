"""Make one line of a text's readings in several frames.

After Elagouni, Garcia, Mamalet and Sébillot, who average a caption's pixels over time. Averaging
the recogniser's probabilities instead also works when the text moves or grows.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from flow.alphabet import fold_character, is_spelling, script_of
from flow.lines import MAX_COST, TOP_K, Evidence, Line, quantise
from flow.stages.video.letters import aligned, letters_of, likeness

MOST_ALTERNATIVES = 2
_MOST_VOTERS = 12


def fuse(readings: list[Line]) -> list[Line]:
    """The consensus, then the best readings that differ from it, as alternatives.

    Readings in different scripts come from different recognisers. They never vote on each other's
    letters, and each script keeps its own consensus, so that the query can choose.
    """
    by_script: dict[str, list[Line]] = defaultdict(list)
    for line in sorted(readings, key=_weight, reverse=True):
        by_script[script_of(letters_of(line.evidence).text)].append(line)
    best, *others = (line for same in by_script.values() for line in _fused(same))
    return [best, *(replace(line, alternative=True) for line in others)]


def _fused(readings: list[Line]) -> list[Line]:
    voters = readings[:_MOST_VOTERS]
    if len(voters) == 1:
        return [replace(voters[0], alternative=False)]
    voters = sorted(voters, key=partial(_support, voters), reverse=True)
    lines = [replace(_voted(voters[0], voters), alternative=False)]
    for line in voters:
        if all(letters_of(line.evidence).text != letters_of(kept.evidence).text for kept in lines):
            lines.append(replace(line, alternative=True))
    return lines[: 1 + MOST_ALTERNATIVES]


def _weight(line: Line) -> float:
    """A reading with a few more errors counts for much less."""
    return line.confidence**8 * max(1, len(letters_of(line.evidence).text)) + 1e-9


def _support(voters: list[Line], line: Line) -> float:
    own = letters_of(line.evidence)
    return sum(_weight(v) * likeness(own, letters_of(v.evidence)) for v in voters)


def _voted(base: Line, voters: list[Line]) -> Line:
    """The base reading, with the weighted mean of all readings wherever one disputes a letter."""
    own = letters_of(base.evidence)
    ballots: list[list[tuple[float, dict[str, float]]]] = [[] for _ in own.text]
    for voter in voters:
        other = letters_of(voter.evidence)
        for _, here, there in aligned(own, other):
            if len(here) == len(there):
                for place, theirs in zip(here, there, strict=True):
                    ballots[place].append((_weight(voter), other.guesses[theirs]))
    evidence = base.evidence
    classes, costs, winners = evidence.classes.copy(), evidence.costs.copy(), list(own.text)
    for place, ballot in enumerate(ballots):
        if all(max(guesses, key=guesses.__getitem__) == own.text[place] for _, guesses in ballot):
            continue
        characters, chances = zip(*_mean(ballot), strict=True)
        winners[place] = characters[0]
        for column in run_of(evidence, int(own.columns[place])):
            classes[column], costs[column] = 0, MAX_COST
            classes[column, : len(chances)] = [ord(character) for character in characters]
            costs[column, : len(chances)] = quantise(np.array(chances))
    fused = Evidence(classes, costs, evidence.blank, evidence.positions)
    # It will vote in turn when blocks are joined, with the weight of the best that bears it out.
    alike = [v.confidence for v in voters if letters_of(v.evidence).text == "".join(winners)]
    text, confidence = _respelt(base.text, own.text, winners), max(alike, default=base.confidence)
    return replace(base, evidence=fused, text=text, confidence=confidence)


def _mean(ballot: list[tuple[float, dict[str, float]]]) -> list[tuple[str, float]]:
    total = sum(weight for weight, _ in ballot)
    mean: dict[str, float] = defaultdict(float)
    for weight, guesses in ballot:
        for character, chance in guesses.items():
            mean[character] += chance * weight / total
    return sorted(mean.items(), key=lambda item: -item[1])[:TOP_K]


def run_of(evidence: Evidence, column: int) -> range:
    """The columns that one character fills."""
    best = np.where(evidence.costs[:, 0] <= evidence.blank, evidence.classes[:, 0], 0)
    others = np.flatnonzero(np.r_[True, best != best[column], True]) - 1
    return range(others[others < column][-1] + 1, others[others > column][0])


def _respelt(text: str, before: str, after: list[str]) -> str:
    """The displayed text with the outvoted letters replaced, in the case of those they replace."""
    places = [n for n, character in enumerate(text) if is_spelling(fold_character(character))]
    if len(places) != len(before):
        return text
    shown = list(text)
    for place, old, new in zip(places, before, after, strict=True):
        if new != old:
            shown[place] = new.upper() if text[place].isupper() or text.isupper() else new
    return "".join(shown)
