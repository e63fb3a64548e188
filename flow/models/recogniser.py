"""Run a network that reads upright lines of text."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.errors import ConfigError
from flow.lines import LINE_HEIGHT, Pixels
from flow.models.ctc import Dictionary, Features, LikelyClasses, Recognition, decode
from flow.models.scripts.order import in_logical_order
from flow.models.session import CPU, Session

PITCH = 8
"""Pixels of a crop to a column. A query's costs suit that."""

LOW_HEIGHT = 40
"""The careful recogniser reads Latin as well from a crop of this height, in less time."""

_MIN_WIDTH = 32
# Attention costs the square of the width, and the models saw no lines this long in training.
_MAX_WIDTH = 1600
_OVERLAP = 192
_STACKED_WIDTH = 8 * _MAX_WIDTH  # of all the pieces in one call
_LEVELS = np.arange(256, dtype=np.float32) * np.float32(2 / 255) - 1

_Output = tuple[LikelyClasses, Features]


class Recogniser:
    """A CTC line recogniser with its dictionary.

    It resizes crops to `LINE_HEIGHT`, except those of `LOW_HEIGHT` if it `reads_low`.
    """

    def __init__(
        self,
        session: Session,
        dictionary: Dictionary,
        is_tapped: bool = False,
        reads_low: bool = False,
    ) -> None:
        self._session, self._dictionary, self._is_tapped = session, dictionary, is_tapped
        self._heights = (LINE_HEIGHT, LOW_HEIGHT) if reads_low else (LINE_HEIGHT,)
        self._reads_leftwards = bool(
            ((dictionary.codes >= 0x590) & (dictionary.codes < 0x900)).any()
        )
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
        crops = [c if len(c) in self._heights else _at_line_height(c) for c in crops]
        spans = [list(_spans(crop.shape[1])) for crop in crops]
        pieces = [(c[:, x], kept) for c, own in zip(crops, spans, strict=True) for x, kept in own]
        outputs = iter(self._run(pieces))
        return [
            self._recognition([next(outputs) for _ in own], crop.shape[1])
            for own, crop in zip(spans, crops, strict=True)
        ]

    def _recognition(self, pieces: list[_Output], width: int) -> Recognition:
        likely, taps = zip(*pieces, strict=True)
        found = decode(LikelyClasses.joined(likely), self._dictionary, PITCH / width)
        if self._is_tapped:
            whole = (np.concatenate(tap, axis=2) for tap in zip(*taps, strict=True))
            return replace(found, features=taps[0] if len(taps) == 1 else tuple(whole))
        return in_logical_order(found) if self._reads_leftwards else found

    def _run(self, pieces: list[tuple[Pixels, slice]]) -> list[_Output]:
        """Run pieces of lines, and keep some columns of each. Only equal widths share a call.

        Padding would change a reading, since the network pools over the whole width.
        """
        by_width: dict[int, list[int]] = defaultdict(list)
        for number, (pixels, _) in enumerate(pieces):
            by_width[max(_MIN_WIDTH, -(-pixels.shape[1] // PITCH) * PITCH)].append(number)
        found = {}
        for width, numbers in by_width.items():
            most = _STACKED_WIDTH // width if self._stacks else 1
            for first in range(0, len(numbers), most):
                stack = numbers[first : first + most]
                outputs = self._session.run(as_tensor([pieces[n][0] for n in stack], width))
                taps = outputs[1:] if self._is_tapped else []
                for number, probabilities, *inner in zip(stack, outputs[0], *taps, strict=True):
                    kept = pieces[number][1]
                    halves = slice(2 * kept.start, kept.stop and 2 * kept.stop)
                    features = tuple(tap[:, :, halves] for tap in inner)
                    found[number] = LikelyClasses.of(probabilities[kept]), features
        return [found[number] for number in range(len(pieces))]


def _at_line_height(crop: Pixels) -> Pixels:
    height, width = crop.shape[:2]
    width = max(1, round(width * LINE_HEIGHT / height))
    method = cv2.INTER_AREA if height > LINE_HEIGHT else cv2.INTER_CUBIC
    return cv2.resize(crop, (width, LINE_HEIGHT), interpolation=method).astype(np.uint8)


def _spans(width: int) -> Iterator[tuple[slice, slice]]:
    """The pixels of each overlapping piece of a line, and which of its columns count."""
    margin = _OVERLAP // PITCH // 2
    for left in range(0, max(1, width - _OVERLAP), _MAX_WIDTH - _OVERLAP):
        right = left + _MAX_WIDTH
        yield slice(left, right), slice(margin if left else 0, -margin if right < width else None)


def as_tensor(pieces: list[Pixels], width: int) -> NDArray[np.float32]:
    """(pieces, BGR, height, width), from -1 to 1."""
    tensor = np.zeros((len(pieces), 3, len(pieces[0]), width), np.float32)
    for planes, piece in zip(tensor, pieces, strict=True):
        for plane, colour in zip(planes, cv2.split(piece)[::-1], strict=True):
            cv2.LUT(colour, _LEVELS, plane[:, : piece.shape[1]])
    return tensor
