"""Weighted time warping against every warp of a few strips, and the vote."""

import numpy as np
import pytest

from flow.readers.holistic.reader import dynamic_vote
from flow.readers.holistic.templates import cluster_weights
from flow.readers.holistic.warp import Penalties, trace, warp_all

STEPS = Penalties(skip=0.3, hold=0.2, hold_blank=0.05)


def warps(costs, template, strip, column):
    """The cost of every warp in which a template strip begins at a crop strip."""
    width = costs.shape[1]
    hold, longest = (STEPS.hold, 2) if template[strip] else (STEPS.hold_blank, width)
    for end in range(column + 1, min(column + longest, width) + 1):
        own = costs[strip, column:end].sum() + hold * (end - column - 1)
        if strip == len(template) - 1:
            yield own
        for following, jump in ((strip + 1, 0), (strip + 2, STEPS.skip)):
            if following < len(template):
                yield from (own + jump + rest for rest in warps(costs, template, following, end))


@pytest.mark.parametrize("seed", range(8))
def test_warping_finds_the_cheapest_match(seed):
    rng = np.random.default_rng(seed)
    distances = rng.normal(0, 1, (4, 8, 2)).astype(np.float32)
    weights = rng.uniform(0.5, 1.5, 4).astype(np.float32)
    sequence, offsets = np.array([0, 1, 2, 0, 3, 0, 2, 1], np.int32), np.array([0, 5, 8])
    found = warp_all(distances, weights, sequence, offsets, STEPS)
    for number, variant in np.ndindex(found.shape):
        template = sequence[offsets[number] : offsets[number + 1]]
        costs = distances[template, :, variant] * weights[template, None] / weights[template].mean()
        least = min(
            first * STEPS.skip + cost
            for first, column in np.ndindex(2, 8)
            for cost in warps(costs, template, first, column)
        )
        assert found[number, variant] == pytest.approx(least, abs=1e-4)


def test_the_trace_follows_a_planted_match():
    distances = np.ones((4, 9, 1), np.float32)
    distances[[1, 0, 0, 2, 3], [2, 3, 4, 5, 6]] = -1
    places = trace(distances, np.ones(4, np.float32), np.array([1, 0, 2, 3], np.int32), STEPS)
    assert places.tolist() == [2, 3, 5, 6]


@pytest.mark.parametrize(
    ("neighbours", "winner"),
    [([4], 4), ([1, 1, 1, 2, 2, 2, 2], 1), ([1, 2, 3, 4, 2, 1, 1, 1], 2)],
)
def test_k_grows_only_until_the_neighbours_agree_more(neighbours, winner):
    assert dynamic_vote(neighbours, np.ones(len(neighbours))) == winner


def test_a_strip_that_all_words_share_has_no_weight():
    weights = cluster_weights(np.array([0, 0, 1]), np.array([0, 1, 1]))
    assert weights[:2] == pytest.approx([0, 1], abs=1e-6)
