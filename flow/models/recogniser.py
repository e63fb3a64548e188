"""Run a network that reads upright lines of text."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.errors import ConfigError
from flow.lines import LINE_HEIGHT, Pixels
from flow.models.ctc import Dictionary, LikelyClasses, Recognition, decode
from flow.models.session import CPU, Session

_STRIDE = 8  # pixels a column
_MIN_WIDTH = 32
# Attention costs the square of the width, and the models saw no lines this long in training.
_MAX_WIDTH = 1600
_OVERLAP = 192
_STACKED_WIDTH = 8 * _MAX_WIDTH  # of all the pieces in one call


class Recogniser:
    """A CTC line recogniser with its dictionary."""

    def __init__(self, session: Session, dictionary: Dictionary) -> None:
        self._session, self._dictionary = session, dictionary
        shape, count = session.output_shape, len(dictionary.entries)
        if len(shape) != 3:
            raise ConfigError(f"{session.setting}: the model's output is not columns of classes")
        # Some models are trained without the space that ends the dictionary.
        if isinstance(shape[2], int) and shape[2] not in (count, count - 1):
            raise ConfigError(
                f"{session.setting} reads {shape[2] - 2} characters, "
                f"but its dictionary has {count - 2} characters"
            )
        # On the CPU a stack is no quicker, and in 8 bits its crops would share one scale.
        self._stacks = session.provider != CPU and session.takes_batches

    def read(self, crops: Sequence[Pixels]) -> list[Recognition]:
        """Read upright lines, each (height, width, 3). None has any effect on another's result."""
        crops = [_at_line_height(crop) for crop in crops]
        spans = [list(_spans(crop.shape[1])) for crop in crops]
        pieces = [(c[:, x], kept) for c, own in zip(crops, spans, strict=True) for x, kept in own]
        likely = iter(self._likely_classes(pieces))
        found = [LikelyClasses.joined([next(likely) for _ in own]) for own in spans]
        return [
            decode(classes, self._dictionary, _STRIDE / crop.shape[1])
            for classes, crop in zip(found, crops, strict=True)
        ]

    def _likely_classes(self, pieces: list[tuple[Pixels, slice]]) -> list[LikelyClasses]:
        """For pieces of lines, each with the columns to keep. Only equal widths share a call.

        Padding would change a reading, since the network pools over the whole width.
        """
        by_width: dict[int, list[int]] = defaultdict(list)
        for number, (pixels, _) in enumerate(pieces):
            by_width[max(_MIN_WIDTH, -(-pixels.shape[1] // _STRIDE) * _STRIDE)].append(number)
        found = {}
        for width, numbers in by_width.items():
            most = _STACKED_WIDTH // width if self._stacks else 1
            for first in range(0, len(numbers), most):
                stack = numbers[first : first + most]
                outputs = self._session.run(_tensor([pieces[n][0] for n in stack], width))
                for number, probabilities in zip(stack, outputs[0], strict=True):
                    found[number] = LikelyClasses.of(probabilities[pieces[number][1]])
        return [found[number] for number in range(len(pieces))]


def _at_line_height(crop: Pixels) -> Pixels:
    height, width = crop.shape[:2]
    if height == LINE_HEIGHT:
        return crop
    width = max(1, round(width * LINE_HEIGHT / height))
    method = cv2.INTER_AREA if height > LINE_HEIGHT else cv2.INTER_CUBIC
    return cv2.resize(crop, (width, LINE_HEIGHT), interpolation=method).astype(np.uint8)


def _spans(width: int) -> Iterator[tuple[slice, slice]]:
    """The pixels of each overlapping piece of a line, and which of its columns count."""
    margin = _OVERLAP // _STRIDE // 2
    for left in range(0, max(1, width - _OVERLAP), _MAX_WIDTH - _OVERLAP):
        right = left + _MAX_WIDTH
        yield slice(left, right), slice(margin if left else 0, -margin if right < width else None)


def _tensor(pieces: list[Pixels], width: int) -> NDArray[np.float32]:
    """(pieces, BGR, LINE_HEIGHT, width), from -1 to 1."""
    tensor = np.zeros((len(pieces), 3, LINE_HEIGHT, width), np.float32)
    for planes, piece in zip(tensor, pieces, strict=True):
        planes[:, :, : piece.shape[1]] = piece.transpose(2, 0, 1)[::-1] * np.float32(2 / 255) - 1
    return tensor
