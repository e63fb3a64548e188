"""A first look at every line: which way it lies, and whether it may be in another script."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flow.models.ctc import Features
from flow.models.session import Session
from flow.text.scripts import Script, all_scripts

POSES = ("upright", "turned", "mirrored", "flipped", "stacked")
"""Flipped is mirrored and turned; stacked letters lie on their sides in a crop."""

_WINDOW = 40  # columns of 8 pixels: about the longest lines of training


@dataclass(frozen=True)
class Route:
    """The probability that a line holds a script that needs our reader, and of each pose."""

    foreign: float = 0.0
    upright: float = 1.0
    turned: float = 0.0
    mirrored: float = 0.0
    flipped: float = 0.0
    stacked: float = 0.0

    @property
    def readable(self) -> float:
        """The probability that the line can be read as it lies."""
        return self.upright + self.stacked


def softmax(logits: NDArray[np.float32]) -> NDArray[np.float32]:
    """Along the last axis."""
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def verdicts(votes: NDArray[np.float32]) -> NDArray[np.float32]:
    """From (columns, classes) votes to (windows, classes) probabilities.

    A long line is judged in overlapping windows, since it may change script.
    """
    odds = np.exp(np.minimum(votes, 60))
    if (spare := len(odds) - _WINDOW) <= 0:
        sums = odds.sum(axis=0, keepdims=True)
    else:
        starts = np.linspace(0, spare, 2 + spare // (_WINDOW // 2)).astype(int)
        sums = np.stack([odds[start : start + _WINDOW].sum(axis=0) for start in starts])
    return sums / sums.sum(axis=1, keepdims=True)


class Router:
    """A network of a twentieth of the general recogniser's size, on that one's features."""

    def __init__(self, session: Session, scripts: tuple[Script, ...]) -> None:
        self._session = session
        self._foreign = np.array([*(script in scripts for script in all_scripts()), 0], np.float32)

    def route(self, features: Features) -> Route:
        """Judge the script and the pose of one crop."""
        scripts, poses = (verdicts(votes[0]) for votes in self._session.run(features[-1][None]))
        return Route(float((scripts @ self._foreign).max()), *poses.mean(axis=0).tolist())
