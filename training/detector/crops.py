"""What the detector is shown: a piece of a photo or a blank page, with more text put on it."""

from pathlib import Path
from random import Random

import cv2
import numpy as np
from scipy.io import loadmat

from flow.lines import Pixels, Polygon
from flow.stages.boxes import box_around, meet
from flow.stages.polygons import centre_line, extent
from training.detector.columns import Columns
from training.detector.photos import Photo
from training.detector.sheets import Sheet, Sheets, bent, level_line
from training.rendering.paint import colour_against

_LEAST = 7.5  # pixels of height


class Crops:
    """Makes up square pictures with their lines."""

    def __init__(self, photos: list[Photo], sheets: Sheets, columns: Columns, iiit5k: Path) -> None:
        self._photos, self._sheets, self._columns = photos, sheets, columns
        self._words = _real_words(iiit5k)
        # Pictures with many lines count for more, but not in proportion.
        self._weights = np.cumsum([len(photo.lines) ** 0.5 for photo in photos]).tolist()

    def crop(self, rng: Random, side: int) -> Photo:
        """A larger one has larger text."""
        kind = rng.random()
        if kind < 0.12:
            crop = _page(rng, side)
            for _ in range(rng.choice((0, 2, 3, 4, 5))):
                sheet = self._sheets.rows(rng, rng.choice((1, 1, 2, 4, 7)), alike=True)
                _print(rng, crop, sheet, _height(rng, 0.7 * side), style="page")
            return crop if rng.random() < 0.5 else _degraded(rng, crop, 0.4)
        around_text = kind < 0.62
        crop = self._from_photo(rng, side, around_text)
        for _ in range(rng.choice((0, 0, 1, 2) if around_text else (0, 1, 2, 3, 4, 5))):
            self._add_text(rng, crop, _height(rng, side))
        return _degraded(rng, crop, 1.0)

    def late_crop(self, rng: Random, side: int) -> Photo:
        """Now and then, one with columns and lone characters."""
        if rng.random() > 0.3:
            return self.crop(rng, side)
        is_page = rng.random() < 0.55
        crop = _page(rng, side) if is_page else self._from_photo(rng, side, around_text=False)
        styles = ("page",) if is_page else ("sign", "caption")
        if rng.random() < 0.75:
            sheet = self._columns.columns(rng, rng.choice((1, 2, 2, 3, 4, 6)))
            _print(rng, crop, sheet, 2 + _height(rng, 0.7 * side), rng.choice(styles))
        for _ in range(rng.randint(0, 3)):
            _print(rng, crop, self._columns.letter(rng), 4 + _height(rng, side), rng.choice(styles))
        if rng.random() < 0.5:
            sheet = self._sheets.rows(rng, rng.choice((1, 3)), alike=True)
            _print(rng, crop, sheet, _height(rng, 0.7 * side), rng.choice(styles))
        return _degraded(rng, crop, 0.5)

    def _from_photo(self, rng: Random, side: int, around_text: bool) -> Photo:
        (photo,) = rng.choices(self._photos, cum_weights=self._weights)
        size = np.array(photo.pixels.shape[1::-1])
        least = 0.75 * side / size.min()
        if around_text:
            line = rng.choice(photo.lines)
            scale = min(max(_height(rng, side) / extent(line)[1], least), 1.8)
            centre = centre_line(line, 9)[rng.randrange(9)]
            centre = centre + np.array([rng.uniform(-0.35, 0.35) for _ in "xy"]) * side / scale
        else:
            scale = max(2 ** rng.uniform(-1.5, 0.6), least)
            centre = size * (rng.random(), rng.random())
        reach = np.minimum(0.45 * side / scale, size / 2)
        matrix = _pose(rng, scale, np.clip(centre, reach, size - reach), (side / 2, side / 2), 1)
        pixels = _warped(photo.pixels, matrix, scale, side, colour_against(rng).tolist())
        if rng.random() < 0.3:
            pixels = np.ascontiguousarray(pixels[..., rng.sample(range(3), 3)])
        if rng.random() < 0.12:
            pixels = 255 - pixels
        return Photo(pixels, *(_moved(each, matrix, side) for each in (photo.lines, photo.unknown)))

    def _add_text(self, rng: Random, crop: Photo, height: float) -> None:
        kind = rng.random()
        if kind < 0.2:
            _paste(rng, crop, rng.choice(self._words), height)
        elif kind < 0.4:
            sheet = self._sheets.rows(rng, rng.choice((1, 1, 2)), alike=True)
            _print(rng, crop, sheet, height, style="caption")
        elif kind < 0.45:
            _print(rng, crop, self._sheets.stack(rng), 0.8 * height, style="sign")
        else:
            sheet = self._sheets.rows(rng, rng.choice((1, 1, 1, 2, 2, 3)), alike=False)
            if rng.random() < 0.25 and 2.5 < sheet.ink.shape[1] / sheet.height < 18:
                sheet = bent(sheet, rng.choice((1, 1, -1)) * (0.4 + 3.6 * rng.random() ** 2))
            _print(rng, crop, sheet, height, style="sign")


def _real_words(folder: Path) -> list[Photo]:
    words = []
    for entry in loadmat(folder / "trainCharBound.mat")["trainCharBound"][0]:
        pixels = cv2.imread(str(folder / entry["ImgName"][0]), cv2.IMREAD_COLOR_RGB)
        boxes = entry["charBB"].astype(float)
        low, high = boxes[:, :2].min(axis=0), (boxes[:, :2] + boxes[:, 2:]).max(axis=0)
        if len(boxes) > 1 and high[1] - low[1] < 1.3 * boxes[:, 3].max():  # level ones
            words.append(Photo(pixels, [level_line(*low, *high)]))
    return words


def _height(rng: Random, side: float) -> float:
    return _LEAST * (0.3 * side / _LEAST) ** rng.random() ** (1.25 if side < 256 else 0.6)


def _pose(rng: Random, scale: float, source: object, target: object, wild: float) -> np.ndarray:
    """(3, 3) that takes one point to another, and scales, turns, slants and squeezes about it."""
    kind = rng.random()
    angle = rng.uniform(-np.pi, np.pi) if kind < 0.07 else rng.gauss(0, 0.5 if kind < 0.25 else 0.1)
    cos, sin = np.cos(wild * angle), np.sin(wild * angle)
    matrix = np.eye(3)
    matrix[:2, :2] = np.array([[cos, -sin], [sin, cos]]) @ [[1, wild * rng.gauss(0, 0.12)], [0, 1]]
    matrix[:2] *= [[scale * rng.uniform(0.6, 1.15) * (-1 if rng.random() < 0.03 else 1)], [scale]]
    matrix[:2, 2] = target - matrix[:2, :2] @ source
    return matrix


def _warped(image: np.ndarray, matrix: np.ndarray, scale: float, side: int, fill: object) -> Pixels:
    """Without aliasing. The matrix is for the corners of pixels, OpenCV's for their centres."""
    size = np.array(image.shape[1::-1])
    small = np.maximum(1, size * min(1, 1.5 * scale)).astype(int)
    while image.shape[1] >= 2 * small[0] and len(image) >= 2 * small[1]:
        image = cv2.resize(image, (image.shape[1] // 2, len(image) // 2))
    x, y = size / image.shape[1::-1]
    matrix = [[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]] @ matrix
    matrix = matrix @ [[x, 0, x / 2], [0, y, y / 2], [0, 0, 1]]
    if scale * y < 0.7:
        twice = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]]) @ matrix
        large = cv2.warpPerspective(image, twice, (2 * side, 2 * side), borderValue=fill)
        return cv2.resize(large, (side, side))
    return cv2.warpPerspective(image, matrix, (side, side), borderValue=fill)


def _moved(polygons: list[Polygon], matrix: np.ndarray, side: int) -> list[Polygon]:
    moved = (cv2.perspectiveTransform(polygon[None], matrix)[0] for polygon in polygons)
    return [polygon for polygon in moved if meet(box_around(polygon), (0, 0, side, side))]


def _place(
    rng: Random, crop: Photo, lines: list[Polygon], scale: float, wild: float
) -> np.ndarray | None:
    """A pose in which the lines cover no other text, if a few tries find one. They are entered."""
    side, points = len(crop.pixels), np.concatenate(lines)
    taken = [cv2.boundingRect(polygon) for polygon in crop.lines + crop.unknown]
    middle, span = points.mean(axis=0), np.ptp(points, axis=0).max()
    room = np.array([1.2, 0.2]) * scale * extent(lines[0])[1] + (3, 1)
    for _ in range(6):
        target = np.array([rng.uniform(0.12, 0.88), rng.uniform(0.06, 0.94)]) * side
        lean = wild * rng.triangular(-0.6, 0.6) / span  # perspective
        about = np.array([[1, 0, -middle[0]], [0, 1, -middle[1]], [lean, 0, 1 - lean * middle[0]]])
        matrix = _pose(rng, scale, np.zeros(2), target, wild) @ about
        box = box_around(cv2.perspectiveTransform(points[None], matrix)[0], *room)
        if not any(meet(box, (x, y, x + across, y + down)) for x, y, across, down in taken):
            crop.lines += _moved(lines, matrix, side)
            return matrix
    return None


def _blend(crop: Photo, cover: np.ndarray, paint: np.ndarray, opacity: float = 1.0) -> None:
    """Lay a colour, or a picture, over the crop."""
    x, y, width, height = cv2.boundingRect(cover)
    if width:
        place = np.s_[y : y + height, x : x + width]
        under, weights = crop.pixels[place], cover[place] * np.float32(opacity / 255)
        if paint.ndim == 1:
            over = np.tile(paint.astype(np.uint8), (height, width)).reshape(under.shape)
        else:
            over = paint[place]
        under[:] = cv2.blendLinear(over, under, weights, 1 - weights)


def _paste(rng: Random, crop: Photo, word: Photo, height: float) -> None:
    """A real word, on a soft-edged patch of the colour of its border."""
    side, scale = len(crop.pixels), min(1.6, height / extent(word.lines[0])[1])
    if (matrix := _place(rng, crop, word.lines, scale, 0.7)) is not None:
        ground = np.median(np.concatenate(word.pixels[[0, -1]]), axis=0)
        inside = _warped(np.full(word.pixels.shape[:2], 255, np.uint8), matrix, scale, side, 0)
        reach = 1 + int(rng.uniform(0.2, 0.6) * scale * len(word.pixels))
        patch = cv2.blur(cv2.dilate(inside, np.ones((reach, 2 * reach), np.uint8)), (reach, reach))
        pixels = _warped(word.pixels, matrix, scale, side, ground.tolist())
        _blend(crop, np.maximum(patch, inside), pixels)


def _print(rng: Random, crop: Photo, sheet: Sheet, height: float, style: str) -> None:
    side, scale, is_sign = len(crop.pixels), height / sheet.height, style == "sign"
    earlier = crop.lines + crop.unknown
    if (matrix := _place(rng, crop, sheet.lines, scale, float(is_sign))) is None:
        return
    cover = _warped(sheet.ink, matrix, scale, side, 0)
    if not cover.any():
        return
    if height > 14 and rng.random() < 0.25:
        cover = cv2.dilate(cover, np.ones((2, 2), np.uint8))
    if rng.random() < (0.65 if is_sign else 0.25):
        _plate(rng, crop, sheet, matrix, earlier)
    mean, spread = (v.ravel() for v in cv2.meanStdDev(crop.pixels, mask=cover))
    outlined = style != "page" and rng.random() < (0.12 if is_sign else 0.7)
    contrast = 0 if outlined else min(110, rng.uniform(25, 80) + 1.6 * spread.mean())
    colour = colour_against(rng, mean, contrast)
    if outlined or rng.random() < 0.12:
        width = 1 + 2 * max(1, round(height * rng.uniform(0.02, 0.08)))
        edge = cv2.dilate(cover, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (width, width)))
        edge = edge if outlined else np.roll(cover, (width // 2, width // 2), (0, 1))
        _blend(crop, edge, colour_against(rng, colour, 100))
    is_watermark = style == "caption" and not outlined and height > 16 and rng.random() < 0.3
    _blend(crop, cover, colour, rng.uniform(0.4, 0.7) if is_watermark else 1)


def _plate(
    rng: Random, crop: Photo, sheet: Sheet, matrix: np.ndarray, spared: list[Polygon]
) -> None:
    """The board, or the band, on which the text stands."""
    rows, columns = sheet.ink.shape
    x, y = (sheet.height * rng.uniform(0.1, most) for most in (1.1, 0.5))
    corners = np.float32([[-x, -y], [columns + x, -y], [columns + x, rows + y], [-x, rows + y]])
    points = cv2.perspectiveTransform(corners[None], matrix).clip(-3000, 3000)
    board = cv2.fillPoly(np.zeros(crop.pixels.shape[:2], np.uint8), points.astype(np.int32), 255)
    for other in spared:
        cv2.fillPoly(board, [other.astype(np.int32)], 0)
    _blend(crop, board, colour_against(rng), rng.choice((1, 0.95, 0.85, 0.7)))


def _page(rng: Random, side: int) -> Photo:
    """A blank page, slide or window, with rules, panels and bullets."""
    ground = colour_against(rng) if rng.random() < 0.6 else np.full(3, rng.uniform(235, 255))
    pixels = np.full((side, side, 3), ground, np.uint8)
    for _ in range(rng.randrange(7)):
        x, y, kind = rng.randrange(side), rng.randrange(side), rng.random()
        colour = colour_against(rng)
        if kind < 0.4:
            corner = rng.randrange(-side, 2 * side), rng.randrange(side)
            cv2.rectangle(pixels, (x, y), corner, (0.75 * ground + 0.25 * colour).tolist(), -1)
        elif kind < 0.7:
            ends = ((0, y), (side, y)) if kind < 0.6 else ((x, 0), (x, side))
            cv2.line(pixels, *ends, colour.tolist())
        else:
            cv2.circle(pixels, (x, y), rng.randint(2, 7), colour.tolist(), -1, cv2.LINE_AA)
    return Photo(pixels)


def _degraded(rng: Random, crop: Photo, often: float) -> Photo:
    """Other light, a softer lens and compression."""
    pixels = crop.pixels
    if rng.random() < 0.7 * often:
        levels = (np.arange(256) / 255) ** 2 ** rng.uniform(-0.6, 0.6) * 255
        gain = rng.uniform(0.45, 1.15)
        levels = levels * gain + rng.random() * 255 * (1 - gain)
        tints = np.array([rng.uniform(0.92, 1.08) for _ in range(3)])
        pixels = cv2.LUT(pixels, (levels[None, :, None] * tints).clip(0, 255).astype(np.uint8))
    if rng.random() < 0.4 * often:
        smallest = min((extent(line)[1] for line in crop.lines), default=20)
        most = np.clip(smallest / 13, 0.6, 2.2)
        pixels = cv2.GaussianBlur(
            pixels, (0, 0), rng.uniform(0.4, most), sigmaY=rng.uniform(0.3, most)
        )
    if rng.random() < 0.2 * often:
        grain = np.random.default_rng(rng.getrandbits(32)).standard_normal(pixels.shape[:2], "f4")
        pixels = (pixels + grain[..., None] * rng.uniform(1, 7)).clip(0, 255).astype(np.uint8)
    if rng.random() < 0.5:
        quality = [cv2.IMWRITE_JPEG_QUALITY, rng.randint(30, 90)]
        pixels = cv2.imdecode(cv2.imencode(".jpg", pixels, quality)[1], cv2.IMREAD_COLOR)
    return Photo(pixels, crop.lines, crop.unknown)
