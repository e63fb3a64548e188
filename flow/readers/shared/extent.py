"""Where the text lies in a crop, for readers that must cope with loose ones."""

from itertools import pairwise

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels


def strongest_run(profile: NDArray[np.floating], level: float = 0.35) -> tuple[int, int]:
    """Start and end of the run with most in excess of a level between the least and the most."""
    excess = profile - (profile.min() + level * np.ptp(profile))
    if not excess.any():
        return 0, len(profile)
    totals = np.r_[0, np.cumsum(excess)]
    end = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return int(np.argmin(totals[:end])), end


def text_rows(crop: Pixels, level: float = 0.25) -> tuple[int, int]:
    """First and past-the-last row of the text. Stems mark it; a sign's borders do not."""
    return strongest_run(_edges(crop, 1, 0).mean(axis=1), level)


def word_columns(crop: Pixels) -> list[tuple[int, int]]:
    """Left and right of each word of a line, cut at blanks far wider than those between letters."""
    top, bottom = text_rows(crop, level=0.12)
    profile = (_edges(crop, 1, 0) + _edges(crop, 0, 1))[top:bottom].max(axis=0)
    inked = np.flatnonzero(profile > 0.5 * np.percentile(profile, 90))
    gaps, size = np.diff(inked) - 1, bottom - top
    narrow = np.percentile(gaps[gaps > 0], 25) if np.count_nonzero(gaps) > 3 else 0
    wide = np.flatnonzero(gaps > max(0.2 * size, 2 * narrow, 0.5 * gaps.max(initial=0)))
    return [*pairwise([0, *(inked[wide] + 1 + gaps[wide] // 2).tolist(), crop.shape[1]])]


def _edges(crop: Pixels, across: int, down: int) -> NDArray[np.floating]:
    grey = cv2.GaussianBlur(cv2.cvtColor(crop, cv2.COLOR_RGB2GRAY), (3, 3), 0)
    return np.abs(np.asarray(cv2.Sobel(grey, cv2.CV_32F, across, down), np.float32))
