"""Join fragments, such as widely spaced or stacked letters, into lines."""

import numpy as np

from flow.lines import Line, Polygon
from flow.stages.detect.bands import band_around
from flow.stages.detect.guides import forwards
from flow.stages.polygons import centre_line, extent

_MOST_LINES = 300  # with more, the picture is a page, and its lines are whole
_MAX_GAP = 1.0  # in heights
_MAX_HEIGHT_RATIO = 1.6
_MIN_COSINE = 0.6  # of the turn from one piece to the next


def join_fragments(lines: list[Line]) -> list[Polygon]:
    """The outlines of chains of lines that continue each other and include a fragment."""
    if not 2 <= len(lines) <= _MOST_LINES:
        return []
    sizes = np.array([extent(line.polygon) for line in lines])
    letters = sizes[:, 0] < 1.4 * sizes[:, 1]
    heights = np.where(letters, sizes.max(axis=1), sizes[:, 1])
    # A lone letter has no direction: it is one point. A longer piece runs between its end letters.
    spines = []
    for line, letter, (length, height) in zip(lines, letters, sizes, strict=True):
        points, inset = centre_line(line.polygon, 41), int(np.clip(20 * height / length, 0, 17))
        spines.append(
            points[20:21] if letter else points[np.linspace(inset, 40 - inset, 4).astype(int)]
        )
    short = np.array([len(line.text) <= 2 for line in lines]) | letters

    chains = {n: np.c_[spine, np.full(len(spine), heights[n])] for n, spine in enumerate(spines)}
    owner = np.arange(len(lines))
    for a, b in _neighbours(spines, heights, short):
        if (
            owner[a] != owner[b]
            and (joined := _join(chains[owner[a]], chains[owner[b]])) is not None
        ):
            del chains[owner[b]]
            chains[owner[a]] = joined
            owner[owner == owner[b]] = owner[a]
    return [_outline(chain) for n, chain in chains.items() if (owner == n).sum() > 1]


def _neighbours(spines: list[np.ndarray], heights: np.ndarray, short: np.ndarray) -> np.ndarray:
    """(n, 2) pairs that might continue each other, nearest first."""
    ends = np.array([spine[[0, -1]] for spine in spines])
    apart = np.linalg.norm(ends[:, None, :, None] - ends[None, :, None], axis=-1).min(axis=(2, 3))
    apart /= (heights[:, None] + heights) / 2
    alike = np.abs(np.log(heights[:, None] / heights)) < np.log(_MAX_HEIGHT_RATIO)
    near = np.triu(alike & (short[:, None] | short) & (apart > 0.3) & (apart < 1 + _MAX_GAP), 1)
    return np.argwhere(near)[np.argsort(apart[near], kind="stable")]


def _join(first: np.ndarray, second: np.ndarray) -> np.ndarray | None:
    """Two chains of x, y, height joined at their nearest ends; None if that makes a kink."""
    a, b = min(
        ((a, b) for a in (first, first[::-1]) for b in (second, second[::-1])),
        key=lambda pair: np.hypot(*(pair[0][-1] - pair[1][0])[:2]),
    )
    if np.hypot(*(a[-1] - b[0])[:2]) > (1 + _MAX_GAP) * (a[-1, 2] + b[0, 2]) / 2:
        return None
    steps = np.diff(np.r_[a[-2:], b[:2]][:, :2], axis=0)
    steps /= np.hypot(*steps.T).clip(1e-6)[:, None]
    return np.r_[a, b] if ((steps[1:] * steps[:-1]).sum(axis=1) > _MIN_COSINE).all() else None


def _outline(chain: np.ndarray) -> Polygon:
    """A smooth band through a chain, reaching past its end letters."""
    height = float(np.median(chain[:, 2]))
    arc = np.r_[0, np.cumsum(np.hypot(*np.diff(chain[:, :2], axis=0).T))]
    degree = min(len(chain) - 1, 2 + len(chain) // 5, 6)
    stops = np.linspace(-0.6 * height, arc[-1] + 0.6 * height, 33)
    centre = np.stack([np.polynomial.Polynomial.fit(arc, c, degree)(stops) for c in chain.T[:2]], 1)
    return forwards(band_around(centre, np.full(len(stops), height)))
