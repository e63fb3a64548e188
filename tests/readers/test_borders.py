from itertools import product

import numpy as np
import pytest

from flow.readers.segment_and_scan.borders import (
    fit_two_gaussians,
    shortest_borders,
    shortest_paths,
    text_maps,
)
from flow.readers.segment_and_scan.scan import STEP, regular_borders
from flow.readers.segment_and_scan.segment import choose_cuts
from flow.readers.shared.classifiers.strips import HEIGHT


@pytest.mark.parametrize("seed", range(8))
def test_shortest_paths_match_brute_force(seed):
    height, width, slant = 6, 5, 0.15
    costs = np.random.default_rng(seed).random((height, width), np.float32)

    def total(path):
        return costs[np.arange(height), path].sum() + slant * np.abs(np.diff(path)).sum()

    expected = np.full(width, np.inf)
    for start, steps in product(range(width), product((-1, 0, 1), repeat=height - 1)):
        path = np.cumsum([start, *steps])
        if path.min() >= 0 and path.max() < width:
            expected[path[height // 2]] = min(expected[path[height // 2]], total(path))
    paths, totals = shortest_paths(costs, slant)
    assert totals == pytest.approx(expected, abs=1e-5)
    assert [total(path) for path in paths] == pytest.approx(expected, abs=1e-5)
    assert paths[:, height // 2].tolist() == list(range(width))


def test_em_finds_unequal_components():
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.normal(60, 12, 4000), rng.normal(170, 20, 1000)])
    assert fit_two_gaussians(values) == pytest.approx((60, 170), abs=3)


def test_borders_follow_slanted_strokes():
    y, x = np.indices((HEIGHT, 60))
    strokes = ((x + y // 2) % 10 < 6).astype(np.float32)  # no straight line passes between them
    borders = regular_borders(shortest_borders(strokes))
    clear = borders.take(borders.scores == 0)
    assert len(clear.paths) >= 5
    assert (np.ptp(clear.paths, axis=1) > 5).all()
    assert np.diff(borders.positions).max() < 2 * STEP


def test_a_gap_is_safe_and_a_ligature_risky():
    text_map = np.zeros((HEIGHT, 50), np.float32)
    text_map[:, 4:14] = text_map[:, 17:27] = text_map[:, 30:40] = 1
    text_map[15:17, 27:30] = 1
    cuts, safe = choose_cuts(shortest_borders(text_map))
    for low, high, expected in ((14, 17, {True}), (27, 30, {False}), (19, 25, set())):
        assert set(safe[(cuts.positions > low) & (cuts.positions < high)]) == expected


def test_time_tells_text_from_an_equally_bright_background():
    frames = np.full((8, HEIGHT, 64), 40, np.float32)
    frames[:, 8:24, 10:20] = 200
    frames[::2, 4:28, 34:60], frames[1::2, 4:28, 34:60] = 255, 145
    alone, fused = text_maps(frames.mean(axis=0, keepdims=True))[0], text_maps(frames)[0]
    assert alone[16, 45] > 0.8 and fused[16, 45] < 0.55
    assert fused[16, 15] > 0.9 and fused[16, 5] < 0.1
