"""The character ConvNet.

Overlapping windows share their convolutions: these run once over a strip, and two dense layers
then classify each window from the features between its borders. A second pair of layers classifies
the window of fixed size around every position, which is what a whole picture needs.
"""

from functools import cache

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from scipy.special import softmax

from flow.models.weights import TRAINED, WINDOW_WEIGHTS
from flow.readers.shared.classifiers.strips import ROWS, Floats, Windows, aspects, chunks

WEIGHTS = WINDOW_WEIGHTS
HEAD_WEIGHTS = TRAINED / "convnet-windows.npz"

STRIDE_X, STRIDE_Y = 4, 8
"""Pixels from one feature to the next."""
POINTS = 4
"""Features sampled in each row of a window, from its left border to its right."""


def sampling_points(windows: Windows, columns: int) -> tuple[NDArray[np.int64], Floats]:
    """Where windows lie in a (ROWS * columns) list of features.

    Returns the (n, ROWS, POINTS) feature to the left of each point, and the share of the next.
    """
    along = np.linspace(0, 1, POINTS, dtype=np.float32)
    x = windows[:, 0, :, None] * (1 - along) + windows[:, 1, :, None] * along
    x = np.clip(x / STRIDE_X - 0.5, 0, columns - 1.01)
    whole = x.astype(np.int64)
    return whole + np.arange(ROWS)[:, None] * columns, (x - whole).astype(np.float32)


class ConvNet:
    """The shipped network, on one thread."""

    def __init__(self) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(
            str(WEIGHTS), options, providers=["CPUExecutionProvider"]
        )
        with np.load(HEAD_WEIGHTS) as stored:
            self._head = dict(stored)
        self.aspect_mean, self.aspect_deviation = self._head["aspects"]

    def classify(self, strip: Floats, windows: Windows) -> Floats:
        """(n, CLASSES) probabilities of windows on a normalised strip."""
        maps = self._run("features", strip)
        return np.concatenate([self._classify(maps, part) for part in chunks(windows)])

    def _classify(self, maps: Floats, windows: Windows) -> Floats:
        features = maps.reshape(-1, maps.shape[2])
        index, share = sampling_points(windows, maps.shape[1])
        left = features[index]
        sampled = left + (features[index + 1] - left) * share[..., None]
        head = self._head
        hidden = sampled.reshape(len(windows), len(head["hidden"])) @ head["hidden"]
        hidden += aspects(windows)[:, None] * head["width"] + head["hidden_bias"]
        return softmax(np.maximum(hidden, 0) @ head["output"] + head["output_bias"], axis=1)

    def slide(self, image: Floats) -> Floats:
        """(rows, columns, CLASSES) probabilities all over a normalised image, a strip or taller.

        Entry (i, j) is about the strip whose top is at i * STRIDE_Y, and the character in it whose
        centre is at (j + 0.5) * STRIDE_X.
        """
        return self._run("probabilities", image)

    def _run(self, output: str, image: Floats) -> Floats:
        padded = np.pad(image, ((0, 0), (0, -image.shape[1] % STRIDE_X + STRIDE_X)))
        return self._session.run([output], {"image": padded[None, None]})[0][0]


@cache
def load_convnet() -> ConvNet:
    """The shipped network, loaded once."""
    return ConvNet()
