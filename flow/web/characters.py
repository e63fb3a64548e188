"""A line's evidence, regrouped from columns into the characters that a person would count."""

from itertools import groupby
from typing import Any

import numpy as np

from flow.lines import COST_STEPS, MAX_COST, Evidence, Line, outline
from flow.search.moving import shift_at

_FAINTEST = 0.02
"""A character that the recogniser passed over is shown if it gave it this probability."""


def characters(line: Line, at: float | None = None) -> list[dict[str, Any]]:
    """Each character's centre in the picture, and its alternatives, likeliest first."""
    evidence = line.evidence
    described = []
    for column in _peaks(evidence):
        position = float(evidence.positions[column])
        centre = outline(line.polygon, position, position).mean(axis=0)
        centre[0] += shift_at(line.scroll, at)
        described.append({"centre": centre.tolist(), "alternatives": _guesses(evidence, column)})
    return described


def _peaks(evidence: Evidence) -> list[int]:
    """One column for each character: the surest of the neighbours that put it first."""
    best = evidence.probabilities[:, 0]
    labels = np.where(best >= _FAINTEST, evidence.classes[:, 0], 0)
    is_read = evidence.costs[:, 0] <= evidence.blank
    peaks = []
    for label, run in groupby(range(len(evidence)), labels.__getitem__):
        columns = list(run)
        # A doubled letter is one run, with a column between its halves in which blank wins.
        halves = [list(half) for read, half in groupby(columns, is_read.__getitem__) if read]
        if label:
            peaks += [max(half, key=best.__getitem__) for half in halves or [columns]]
    return peaks


def _guesses(evidence: Evidence, column: int) -> list[dict[str, Any]]:
    listed = zip(evidence.costs[column].tolist(), evidence.classes[column].tolist(), strict=True)
    costs = [(cost, chr(code)) for cost, code in listed if code]
    if evidence.blank[column] < MAX_COST:
        costs.append((int(evidence.blank[column]), ""))
    weights = np.exp([-cost / COST_STEPS for cost, _ in costs])
    # Stored costs are rounded, so their probabilities can add up to a little more than 1.
    weights /= max(weights.sum(), 1)
    return [
        {"character": costs[index][1], "probability": round(float(weights[index]), 4)}
        for index in np.argsort(-weights, kind="stable")
    ]
