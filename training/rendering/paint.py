"""From ink to a crop such as the detector cuts from a photo or a frame."""

from random import Random

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from training.rendering.backgrounds import Backgrounds
from training.rendering.typeset import Ink

Cover = NDArray[np.float32]
"""(height, width) coverage, 0 to 1."""

_LUMA = np.array([0.3, 0.59, 0.11], np.float32)


def noise(rng: Random, *shape: int) -> NDArray[np.float32]:
    return np.random.default_rng(rng.getrandbits(32)).standard_normal(shape, np.float32)


def smooth_noise(rng: Random, size: tuple[int, int], cell: float) -> NDArray[np.float32]:
    coarse = noise(rng, int(size[1] / cell) + 2, int(size[0] / cell) + 2)
    return cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)


def framed(rng: Random, ink: Ink, neighbour: Ink, loose: float | None = None) -> Ink:
    """The ink with a detector's margins, into which the lines above and below may reach.

    They are about `loose` of its height. Less than 0 cuts into it.
    """
    height, width = ink.shape
    loose = rng.uniform(0.02, 0.3) if loose is None else loose
    top, bottom = (round(height * (loose + rng.uniform(-0.09, 0.09))) for _ in range(2))
    left, right = (round(height * rng.uniform(0, 0.25 + loose)) for _ in range(2))
    sheet = np.zeros((3 * height, left + width + right), np.uint8)
    sheet[height : 2 * height, left : left + width] = ink
    for side in (sheet[:height][::-1], sheet[2 * height :]):
        if rng.random() < 0.2:
            part = side[round(height * rng.uniform(0.06, 0.3)) :]
            rows, columns = np.minimum(part.shape, neighbour.shape)
            part[:rows, :columns] = neighbour[:rows, :columns]
    return sheet[height - top : 2 * height + bottom]


def warped(rng: Random, ink: Ink, size: tuple[int, int], wild: float | None = None) -> Cover:
    """The ink at (width, height): slanted, bent, tapering, and in a hand of its own."""
    width, height = size
    along = np.linspace(-1, 1, width, dtype=np.float32)[None]
    down = np.linspace(-1, 1, height, dtype=np.float32)[:, None]
    wild = rng.choice((0.2, 1, 1)) if wild is None else wild
    x = along + wild * rng.gauss(0, 0.05) * (1 - along**2)
    x = x + down * (wild * rng.gauss(0, 0.14) * height / width)
    y = down * (1 + wild * rng.gauss(0, 0.06) * along)
    y = y + wild * (rng.gauss(0, 0.07) * along + rng.gauss(0, 0.07) * (along**2 - 0.4))
    x, y = (x + 1) * (ink.shape[1] / 2) - 0.5, (y + 1) * (ink.shape[0] / 2) - 0.5
    if rng.random() < 0.55:  # makes new letter shapes of the few that the fonts have
        cell = rng.uniform(9, 22)
        sway = cell * rng.uniform(0.02, 0.075)
        x, y = x + sway * smooth_noise(rng, size, cell), y + sway * smooth_noise(rng, size, cell)
    cover = cv2.remap(ink, x, y, cv2.INTER_LINEAR).astype(np.float32) / 255
    if rng.random() < 0.45:  # bolder or thinner, and perhaps as a broad nib writes
        soft = cv2.GaussianBlur(cover, (7, 7), rng.uniform(0.4, 1.4), sigmaY=rng.uniform(0.4, 1.2))
        dense = cover.sum() / max(1, np.count_nonzero(soft > 0.1))
        level = rng.uniform(0.15, 0.4) if dense < 0.55 else rng.uniform(0.3, 0.6)
        cover = np.clip((soft - level) * 3.5 + 0.5, 0, 1)
    return cover


def colour_against(
    rng: Random, against: NDArray[np.float32] | None = None, by: float = 0
) -> np.ndarray:
    """A colour whose brightness differs from another's by that much."""
    while True:
        colour = np.array([rng.random() * 255 for _ in range(3)], np.float32)
        if (kind := rng.random()) < 0.5:
            colour = colour * 0.15 + rng.choice((0, 215, rng.uniform(0, 215)))
        elif kind < 0.7:
            colour = np.clip(colour * 2 - 128, 0, 255)
        if against is None or abs((colour - against) @ _LUMA) >= by:
            return colour


def _over(picture: np.ndarray, cover: Cover, colour: np.ndarray) -> np.ndarray:
    paint = colour if colour.ndim == 3 else _flat(colour, cover.shape)
    return cv2.blendLinear(paint, picture, cover, 1 - cover)


def _flat(colour: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.tile(colour.astype(np.float32), shape[1]).reshape(1, -1, 3).repeat(shape[0], 0)


def _shifted(cover: Cover, x: float, y: float) -> Cover:
    return cv2.warpAffine(cover, np.array([[1, 0, x], [0, 1, y]], float), cover.shape[::-1])


def painted(rng: Random, cover: Cover, backgrounds: Backgrounds) -> Pixels:
    """The letters in colour on a sign or over a scene, perhaps outlined, raised or hollow."""
    height, width = cover.shape
    scene = backgrounds.patch(rng, width, height).astype(np.float32)
    outlined = rng.random() < 0.25
    showing = rng.choice((0.03, 0.1, 0.25, 0.5)) if rng.random() < 0.8 - 0.3 * outlined else 1
    picture = cv2.addWeighted(
        scene, showing, _flat(colour_against(rng), cover.shape), 1 - showing, 0
    )
    mean, spread = (values.ravel() for values in cv2.meanStdDev(picture))
    colour = colour_against(rng, mean, min(110, rng.uniform(35, 90) + 1.5 * spread.mean()))
    if rng.random() < 0.22:
        x, y = rng.uniform(-3, 3), rng.uniform(-2, 3)
        shadow = np.maximum(_shifted(cover, x, y), _shifted(cover, x / 2, y / 2))
        shadow = cv2.GaussianBlur(shadow, (0, 0), rng.uniform(0.3, 1.5)) * rng.uniform(0.5, 1)
        picture = _over(picture, shadow, colour_against(rng, colour, 60) * rng.uniform(0.3, 1))
    if outlined:
        reach = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (rng.choice((3, 5, 5, 7)),) * 2)
        if rng.random() < 0.1:
            colour = mean.astype(np.float32)
        picture = _over(picture, cv2.dilate(cover, reach), colour_against(rng, colour, 90))
    elif rng.random() < 0.06:
        picture = _over(picture, cv2.GaussianBlur(cover, (0, 0), rng.uniform(2, 4)), colour)
    if rng.random() < 0.15:  # worn
        cover = cover * np.clip(1 + 0.25 * smooth_noise(rng, (width, height), 5), 0.2, 1)
    picture = _over(picture, cover, colour)
    if rng.random() < 0.12:  # a wire, a rule or the edge of the sign
        y = rng.choice((1, height - 2, rng.randrange(height)))
        ends = (0, y + rng.randint(-4, 4)), (width, y + rng.randint(-4, 4))
        if rng.random() < 0.3:
            ends = ((x := rng.randrange(width)), 0), (x + rng.randint(-30, 30), height)
        cv2.line(picture, *ends, colour_against(rng).tolist(), rng.randint(1, 2))
    if rng.random() < 0.4:
        light = 1 + rng.uniform(0.05, 0.22) * smooth_noise(rng, (width, height), 50)
        picture = picture * cv2.merge([light] * 3)
    return np.clip(picture, 0, 255).astype(np.uint8)


def captioned(rng: Random, cover: Cover, backgrounds: Backgrounds) -> Pixels:
    """The letters as a film's caption: mostly light with a dark outline, else on a calm ground."""
    picture = backgrounds.patch(rng, *cover.shape[::-1]).astype(np.float32)
    light = np.array([255, rng.uniform(215, 255), rng.uniform(0, 255)], np.float32)
    colour = rng.choice(
        (np.full(3, rng.uniform(235, 255)),) * 3 + (light, light, colour_against(rng))
    )
    if rng.random() < 0.75:
        edge = colour_against(rng, colour, 100) * (rng.random() < 0.2 or colour @ _LUMA < 130)
        reach = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (rng.choice((3, 5, 5, 5, 7, 7)),) * 2)
        picture = _over(picture, cv2.dilate(cover, reach), edge)
    else:
        showing, ground = rng.uniform(0, 0.3), _flat(colour_against(rng, colour, 60), cover.shape)
        picture = cv2.addWeighted(picture, showing, ground, 1 - showing, 0)
    return cv2.convertScaleAbs(_over(picture, cover, colour))


def coded(rng: Random, crop: Pixels, scale: float) -> Pixels:
    """The crop at that scale, with a codec's blocks and ringing, and perhaps its smoothing."""
    crop = cv2.resize(crop, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    crop = _as_jpeg(crop, rng.randint(30, 85))
    return cv2.GaussianBlur(crop, (3, 3), rng.uniform(0.3, 0.7)) if rng.random() < 0.3 else crop


def _as_jpeg(crop: Pixels, quality: int) -> Pixels:
    stored = cv2.imencode(".jpg", crop, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return cv2.imdecode(stored, cv2.IMREAD_COLOR)


def degraded(rng: Random, crop: Pixels, least: int) -> Pixels:
    """The crop as if it had been `least` or more pixels high, out of focus and compressed."""
    height, width = crop.shape[:2]
    scale = min(1, least / height * (1.25 * height / least) ** rng.random() ** 0.75)
    size = max(4, round(width * scale)), round(height * scale)
    if rng.random() < 0.35 and scale > 0.45:
        crop = cv2.GaussianBlur(crop, (0, 0), rng.uniform(0.4, 1.5), sigmaY=rng.uniform(0.4, 1.2))
    if scale < 0.6:
        crop = cv2.GaussianBlur(crop, (0, 0), 0.3 / scale)
    crop = cv2.resize(crop, size)
    if rng.random() < 0.12:
        crop = cv2.addWeighted(crop, 1.8, cv2.GaussianBlur(crop, (0, 0), 1.2), -0.8, 0)
    if rng.random() < 0.4:
        grain = noise(rng, size[1], size[0], 1) * rng.uniform(1, 8)
        crop = np.clip(crop + grain, 0, 255).astype(np.uint8)
    if rng.random() < 0.75:
        crop = _as_jpeg(crop, rng.randint(55 if scale < 0.45 else 25, 92))
    return cv2.resize(crop, (width, height), interpolation=cv2.INTER_CUBIC)
