"""What `ctc` and `semi-markov` share: variants of a crop, and the way back to case and pixels."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import TYPE_CHECKING

import cv2
import numpy as np

from flow.config.models import ModelSettings
from flow.lines import Pixels
from flow.readers.shared.extent import text_rows
from flow.readers.shared.reader import Box
from flow.text.alphabet import fold_character

if TYPE_CHECKING:
    from flow.models.ctc import Recognition
    from flow.models.recogniser import Recogniser

_SURE = 0.98  # a first reading this confident needs no other variant
_LOOSE = 0.4  # share of the height below which text is too small to read in place
_MAX_ASPECT = 200


def load_recogniser(models: ModelSettings | None) -> "Recogniser":
    """The pipeline's best recogniser. Decoding stored evidence never loads ONNX Runtime."""
    from flow.models.networks import load_networks

    return load_networks(models or ModelSettings()).recogniser("careful")


def read_variants(recogniser: "Recogniser", crop: Pixels) -> list["Recognition"]:
    """Readings of a crop, most confident first: one if it is plain, and otherwise several."""
    readings = []
    for variant in _variants(crop):
        readings += recogniser.read([variant])
        if readings[0].confidence >= _SURE:
            break
    return sorted(readings, key=lambda reading: -reading.confidence)


def _variants(crop: Pixels) -> Iterator[Pixels]:
    """Every variant spans the crop's whole width, so a position along one holds for all."""
    if crop.shape[1] > _MAX_ASPECT * len(crop):
        crop = _resized(crop, _MAX_ASPECT * len(crop))
    top, bottom = text_rows(crop)
    size = max(bottom - top, 8)
    margin = round(0.3 * size)
    trimmed = crop[max(top - margin, 0) : bottom + margin]
    padded = np.pad(crop, ((margin // 2,) * 2, (0, 0), (0, 0)), mode="edge")
    first, second = (trimmed, crop) if size < _LOOSE * len(crop) else (crop, trimmed)
    yield first
    yield _resized(first, round(1.5 * crop.shape[1]))
    yield second if len(trimmed) < 0.9 * len(crop) else padded


def _resized(crop: Pixels, width: int) -> Pixels:
    return cv2.resize(crop, (width, len(crop)), interpolation=cv2.INTER_CUBIC).astype(np.uint8)


def restore_case(folded: str, shown: str) -> str:
    """Give a decoded text the case and accents of the recogniser's own, character for character."""
    upper = sum(map(str.isupper, shown)) > sum(map(str.islower, shown))
    letters = [c.upper() if upper and len(c.upper()) == 1 else c for c in folded]
    matcher = SequenceMatcher(None, folded, "".join(map(fold_character, shown)), autojunk=False)
    for kind, start, end, first, last in matcher.get_opcodes():
        if kind == "equal":
            letters[start:end] = shown[first:last]
        elif kind == "replace" and shown[first].isupper():
            letters[start] = letters[start].upper()[0]
    return "".join(letters)


def character_boxes(crop: Pixels, text: str, centres: Sequence[float]) -> list[Box]:
    """Boxes that meet half way between centres, each from 0 to 1 along the crop."""
    top, bottom = text_rows(crop, level=0.12)
    xs = np.maximum.accumulate(centres) * crop.shape[1]
    pitch = float(np.median(np.diff(xs))) if len(xs) > 1 else 0.0
    reach = 0.5 * (pitch or bottom - top)
    middles = (xs[1:] + xs[:-1]) / 2
    lefts = np.maximum(np.r_[xs[0] - reach, middles], xs - 1.5 * reach)
    rights = np.minimum(np.r_[middles, xs[-1] + reach], xs + 1.5 * reach)
    spans = zip(text, lefts.tolist(), rights.tolist(), strict=True)
    return [(left, top, right, bottom) for c, left, right in spans if not c.isspace()]
