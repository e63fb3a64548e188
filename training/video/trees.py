"""Fit boosted trees, and write them as `flow.models.trees` reads them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from flow.lines import SURE

# How many trees, and how deep. Deeper ones learn the generator's habits; more vary less from fit
# to fit, but "same" is asked too often to afford them.
_SHAPES = {"same": (160, 5), "real": (500, 3), "overlay": (500, 2)}
_RISING = {
    "same": "overlap within expected likeness shared matched",
    "real": "confidence weakest chance agreement echoes support lasted score contrast company "
    "turns",
    "overlay": "stir lasted contrast level steadiness turns",
}
_FALLING = {
    "same": "gap absence replaced across down swerve taller conflict conflicts digit "
    "contradiction went erased came inked",
    "real": "marks outdone",
    "overlay": "tilt askew",
}


def fitted(
    name: str, examples: Sequence[tuple[dict[str, float], bool]], seed: int
) -> dict[str, Any]:
    """The arrays of one model. A clue that can only speak for or against is held to that."""
    name = "same" if name == "leap" else name  # it has the same clues and stakes
    clues = [c for c in examples[0][0] if any(case[c] == case[c] for case, _ in examples)]
    signs = [(c in _RISING[name].split()) - (c in _FALLING[name].split()) for c in clues]
    count, depth = _SHAPES[name]
    model = HistGradientBoostingClassifier(
        learning_rate=16 / count, max_iter=count, max_depth=depth, l2_regularization=10,
        max_features=0.4, monotonic_cst=signs, early_stopping=False, random_state=seed,
    )  # fmt: skip
    values = [[case[c] for c in clues] for case, _ in examples]
    weights = [_stake(case, answer) if name == "same" else 1 for case, answer in examples]
    model.fit(values, [answer for _, answer in examples], weights)
    forks = 2**depth - 1
    asks, bars = np.zeros((count, forks), np.int16), np.zeros((count, forks))
    unknown, leaves = np.zeros((count, forks), bool), np.zeros((count, forks + 1), np.float32)
    for tree, (predictor,) in enumerate(model._predictors):
        level = [predictor.nodes[0]]
        for place in range(forks):  # a leaf that is not at the bottom stands for both its children
            node = level[place]
            asks[tree, place], bars[tree, place] = node["feature_idx"], node["num_threshold"]
            unknown[tree, place] = not node["missing_go_to_left"]
            level += [
                node if node["is_leaf"] else predictor.nodes[node[s]] for s in ("left", "right")
            ]
        leaves[tree] = [node["value"] for node in level[forks:]]
    leaves[0] += model._baseline_prediction.item()
    return {
        "clues": np.array(clues),
        "asks": asks,
        "bars": bars,
        "unknown": unknown,
        "leaves": leaves,
    }


def _stake(case: dict[str, float], is_same: bool) -> float:
    """A mistake about legible text matters more than one about a smudge.

    The worst is to join two clear texts, which hides one of them. Texts that have leapt to another
    place are few among the examples, so they count for more.
    """
    legible, clear = (
        max(case["weight"], case["confidence"] ** power * (case["letters"] > 3))
        for power in (4, 16)
    )
    if is_same:
        return 1 + legible * (4 if case["within"] > 0 else 8)
    return 1 + 4 * legible + 16 * clear * (case["conflict"] > SURE or case["absence"] > 0)
