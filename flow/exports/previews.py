"""The picture behind a hit, framed so that the matched words can be read."""

from typing import NamedTuple

from PIL import Image

from flow.config.limits import LimitSettings
from flow.lines import Pixels

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, in pixels of a picture as it is displayed."""

ASPECT = 16 / 9
"""The shape of the tile that a preview is shown in."""

_TILE_IN_TEXT_HEIGHTS = 30  # any wider, and the text is under 10 pixels high in a 300-pixel tile
_NARROWEST = 240  # pixels; any closer shows only blur


class Preview(NamedTuple):
    """A part of a picture, scaled."""

    image: Image.Image
    window: tuple[int, int, int, int]
    """The box of the picture that `image` shows."""


def load_pixels(
    url: str, page: int, at: float | None, limits: LimitSettings, width: int | None = None
) -> Pixels:
    """A page of a still or, given a time, the frame of a video that is then on screen.

    `width` is the one with which the source was stored.
    """
    # Imported here: a search that shows no picture must not pay for the decoders.
    if at is None:
        from flow.media.stills.pages import read_page

        return read_page(url, page, limits, width)
    from flow.media.video.file import frame_at

    return frame_at(url, at, limits)


def preview(
    pixels: Pixels, size: tuple[int, int], around: Box | None = None, close: bool = False
) -> Preview:
    """Shrink a picture to fit `size`.

    If the text in the box `around` would be too small to read in a tile, show only its
    surroundings. With `close`, show little more than that box in any case.
    """
    height, width = pixels.shape[:2]
    window = _window(around, width, height, close) if around else (0, 0, width, height)
    left, top, right, bottom = window
    image = Image.fromarray(pixels[top:bottom, left:right])
    image.thumbnail(size, Image.Resampling.LANCZOS)
    return Preview(image, window)


def _window(around: Box, width: int, height: int, close: bool) -> tuple[int, int, int, int]:
    left, top, right, bottom = around
    across, down = right - left, bottom - top
    span = max(_TILE_IN_TEXT_HEIGHTS * min(across, down), _NARROWEST)
    if not close and span >= max(width, height * ASPECT):
        return 0, 0, width, height
    span = max(span * (0.2 if close else 0.6), 1.3 * across, 1.3 * down * ASPECT, _NARROWEST)
    x0, x1 = _centred((left + right) / 2, span, width)
    y0, y1 = _centred((top + bottom) / 2, span / ASPECT, height)
    return x0, y0, x1, y1


def _centred(centre: float, length: float, whole: int) -> tuple[int, int]:
    """A stretch of `length` about `centre`, pushed back inside 0 to `whole`."""
    size = min(round(length), whole)
    first = min(max(round(centre - size / 2), 0), whole - size)
    return first, first + size
