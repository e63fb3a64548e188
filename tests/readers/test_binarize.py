from itertools import product

import numpy as np
import pytest

from flow.readers.binarize.graph_cut.min_cut import RESOLUTION, min_cut
from flow.readers.binarize.methods import METHODS, binarize
from flow.readers.binarize.regression.mixtures import Mixtures
from tests.media_factory import draw_picture
from training.readers.signs import UNEVEN, f_score, random_word, render_page, render_sign

OURS = ["graph-cut", "regression"]


@pytest.mark.parametrize("seed", range(10))
def test_the_cut_is_the_best_of_all_labellings(seed):
    rng = np.random.default_rng(seed)
    gains = rng.integers(-200, 200, 9) / RESOLUTION
    pairs = np.array(np.triu_indices(9, 1))[:, rng.random(36) < 0.4]
    costs = rng.integers(0, 100, pairs.shape[1]) / RESOLUTION

    def value(inside):
        return gains @ inside - costs @ (inside[pairs[0]] != inside[pairs[1]])

    best = max(value(np.array(inside)) for inside in product([False, True], repeat=9))
    assert value(min_cut(gains, pairs, costs)) == pytest.approx(best)


def test_regression_mixtures_part_two_surfaces_whose_levels_overlap():
    stripes = np.tile(np.arange(120) // 6 % 2 == 1, (30, 1))
    grey = np.linspace(0.1, 0.45, 120) + 0.3 * stripes
    mixtures = Mixtures(np.dstack([grey] * 3).astype(np.float32))
    labels = mixtures.label(mixtures.fit(2), slice(None), slice(None))
    assert ((labels == labels[0, 6]) == stripes).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("ink", "paper"), [("black", "white"), ("yellow", "navy")])
def test_ink_is_found_in_either_polarity(method, ink, paper):
    truth = np.asarray(draw_picture("Garden", (150, 50)))[..., 0] < 128
    pixels = np.asarray(draw_picture("Garden", (150, 50), ink=ink, paper=paper))
    assert f_score(binarize(pixels, method), truth) > 0.8


@pytest.mark.parametrize("method", OURS)
def test_uneven_light_is_handled_better_than_by_otsu(method):
    rng = np.random.default_rng(5)
    signs = [render_sign(random_word(rng), light, rng) for light in UNEVEN * 5]
    ours, otsu = (
        np.mean([f_score(binarize(sign.pixels, name), sign.mask) for sign in signs])
        for name in (method, "otsu")
    )
    assert ours > max(otsu + 0.05, 0.8)


@pytest.mark.parametrize("method", OURS)
def test_a_page_in_uneven_light(method):
    page = render_page("ramp", np.random.default_rng(1))
    assert f_score(binarize(page.pixels, method), page.mask) > 0.75


@pytest.mark.parametrize("method", METHODS)
def test_any_shape_gives_a_mask_and_a_blank_gives_no_ink(method):
    rng = np.random.default_rng(0)
    for shape in [(1, 1), (4, 4), (5, 300), (300, 5), (40, 40)]:
        mask = binarize(rng.integers(256, size=(*shape, 3), dtype=np.uint8), method)
        assert (mask.shape, mask.dtype) == (shape, bool)
    assert not binarize(np.full((30, 90, 3), 200, np.uint8), method).any()
