"""Character-like strokes between facing edges, and the light level that lies behind them."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.numeric.compiled import compiled

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

_FACING = np.cos(np.pi / 6)
_DIM = 25.0  # added before the logarithm, so that noise in black is no edge


@dataclass(frozen=True, eq=False)
class Strokes:
    """The strokes of one polarity."""

    dark: bool
    widths: Floats
    """(height, width) length of the shortest ray across each pixel; 0 off the strokes."""
    rays: Floats
    """(n,) the length of every ray."""
    edge_density: float

    @classmethod
    def both(cls, pixels: Pixels) -> tuple[Self, Self]:
        """Dark strokes and light strokes."""
        # Light multiplies, so in the logarithm an edge is as strong in the shade as in the sun.
        level = cv2.GaussianBlur(np.log(luminance(pixels) + _DIM), (0, 0), 1.0)
        dx, dy = (np.asarray(cv2.Sobel(level, cv2.CV_32F, *order)) for order in ((1, 0), (0, 1)))
        strong = float(np.percentile(np.hypot(dx, dy), 99)) + 1e-6
        scaled = [np.clip(d * (1000 / strong), -2e4, 2e4).astype(np.int16) for d in (dx, dy)]
        edges = cv2.Canny(scaled[0], scaled[1], 200, 450, L2gradient=True) > 0
        longest = max(0.5 * min(edges.shape), 4.0)
        dark, light = (
            cls(
                bool(sign < 0),
                *_cast_rays(edges, sign * dx, sign * dy, longest),
                float(edges.mean()),
            )
            for sign in (np.float32(-1), np.float32(1))
        )
        return dark, light

    @property
    def width(self) -> float:
        """The usual stroke width in pixels."""
        return float(np.median(self.rays)) if len(self.rays) else 2.0


def text_strokes(pixels: Pixels) -> Strokes:
    """The strokes of the text's polarity, by a vote of three cues whose weights were fitted."""
    dark, light = Strokes.both(pixels)
    level = np.log(luminance(pixels) + _DIM)
    detail = level - cv2.GaussianBlur(level, (0, 0), min(2 * max(dark.width, light.width), 40))
    detail /= detail.std() + 1e-6
    third = len(detail) // 3
    darker_middle = border(detail).mean() - detail[third : len(detail) - third].mean()
    dark_tail = -np.mean(detail**3)
    more_rays = np.log((len(dark.rays) + 5) / (len(light.rays) + 5))
    return dark if 2.1 * darker_middle + 1.3 * dark_tail + 2.0 * more_rays >= 0 else light


def border(image: NDArray) -> NDArray:
    """The outermost pixels."""
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def luminance(colours: NDArray) -> Floats:
    """(height, width) from RGB."""
    return np.asarray(cv2.cvtColor(colours.astype(np.float32), cv2.COLOR_RGB2GRAY), np.float32)


def level_light(pixels: Pixels, strokes: Strokes) -> tuple[Floats, Floats]:
    """Colours relative to the background, in units of the text's local contrast; and from them
    inkiness, which is about 0 on the background and 1 in a stroke."""
    colours = np.asarray(pixels, np.float32)
    side = 2 * round(1.5 * strokes.width + 2) + 1
    window = np.ones((side, side), np.uint8)
    smooth = cv2.GaussianBlur(colours, (0, 0), 0.8)
    # Closing wipes out dark strokes but, unlike a blur, keeps a shadow's edge where it is.
    behind = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE if strokes.dark else cv2.MORPH_OPEN, window)
    light = luminance(behind) + _DIM
    sign = -1 if strokes.dark else 1
    depth = sign * luminance(smooth - behind)
    least = 0.6 * np.percentile(depth / light, 99.5) * light
    contrast = np.maximum(cv2.blur(cv2.dilate(depth, window), (side, side)), least) + 1
    levelled = ((colours - behind) / contrast[..., None]).astype(np.float32)
    return levelled, sign * luminance(levelled)


@compiled
def _cast_rays(edges: Mask, dx: Floats, dy: Floats, longest: float) -> tuple[Floats, Floats]:
    """From each edge pixel follow (dx, dy); a stroke is a ray that meets an edge facing back."""
    height, width = edges.shape
    widths, rays = np.zeros(edges.shape, np.float32), []
    for y, x in zip(*np.nonzero(edges)):  # noqa: B905 (numba's zip has no `strict`)
        norm = np.hypot(dx[y, x], dy[y, x])
        across, down = dx[y, x] / norm, dy[y, x] / norm
        for half_steps in range(3, int(2 * longest)):
            u, v = round(x + across * half_steps / 2), round(y + down * half_steps / 2)
            if not (0 <= u < width and 0 <= v < height):
                break
            facing = -(dx[v, u] * across + dy[v, u] * down) / (np.hypot(dx[v, u], dy[v, u]) + 1e-9)
            if not edges[v, u] or facing < -_FACING:
                continue
            if facing > _FACING:
                length = np.hypot(u - x, v - y)
                rays.append(length)
                for step in range(half_steps + 1):
                    u, v = round(x + across * step / 2), round(y + down * step / 2)
                    widths[v, u] = min(widths[v, u], length) if widths[v, u] else length
            break
    return widths, np.array(rays, np.float32)
