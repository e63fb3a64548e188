"""A contact sheet: the best hits side by side in one picture, with their matches outlined."""

import math
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from flow.config.limits import LimitSettings
from flow.errors import SourceError, UsageError
from flow.exports.fonts import font_for, plain_font
from flow.exports.originals import original
from flow.exports.previews import load_pixels, preview
from flow.lines import Pixels
from flow.media.replacing import check_replaceable, format_by_name
from flow.search.hits import Hit, timecode
from flow.store.snapshot import Snapshot
from flow.text.plaintext import plain

MOST_HITS = 60

_COLUMNS = 4
_PICTURE = (400, 225)
_TILE = (400, 283)
_GAP = 16
_PAPER, _CARD, _SCREEN = "#e9ecf0", "white", "#10151b"
_INK, _MUTED, _MARK = "#18222d", "#586574", "#ffc933"
_FORMATS = (".png", ".jpg", ".jpeg", ".webp", ".pdf")


def write_sheet(
    snapshot: Snapshot, hits: Iterable[Hit], path: str | os.PathLike[str], limits: LimitSettings
) -> list[str]:
    """Draw the first MOST_HITS hits. Returns warnings: a source that is offline stops nothing."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise UsageError(f"{path}: a contact sheet's name must end in {', '.join(_FORMATS)}")
    check_replaceable(path, format_by_name(path))
    hits = list(hits)
    warnings = []
    if len(hits) > MOST_HITS:
        warnings.append(f"{path}: shows the first {MOST_HITS} of {len(hits):,} hits")
    tiles = []
    for hit in hits[:MOST_HITS]:
        try:
            with original(snapshot, hit.source_id, limits).only():
                pixels = load_pixels(hit.source, hit.page or 0, hit.at, limits, hit.width)
        except SourceError as error:
            warnings.append(str(error))
            pixels = None
        tiles.append(_tile(hit, pixels))
    _arranged(tiles or [_placard("No hits", _TILE)]).save(path, quality=90)
    return list(dict.fromkeys(warnings))


def _outlined(hit: Hit, pixels: Pixels) -> Image.Image:
    """The picture with the hit's outline on it.

    It is drawn at twice the size and halved, because Pillow does not smooth lines.
    """
    polygon = np.asarray(hit.polygon, float)
    (left, top), (right, bottom) = polygon.min(axis=0), polygon.max(axis=0)
    size = (2 * _PICTURE[0], 2 * _PICTURE[1])
    image, window = preview(pixels, size, (left, top, right, bottom))
    corner, extent = np.array(window[:2]), np.subtract(window[2:], window[:2])
    image = image.resize(np.maximum(np.rint(extent * min(size / extent)), 1).astype(int).tolist())
    points = [tuple(point) for point in (polygon - corner) * image.size / extent]
    for colour, width in (("black", 8), (_MARK, 5)):
        ImageDraw.Draw(image).line(points + points[:2], colour, width, "curve")
    return ImageOps.pad(image, size, color=_SCREEN).reduce(2)


def _placard(text: str, size: tuple[int, int]) -> Image.Image:
    image = Image.new("RGB", size, _SCREEN)
    ImageDraw.Draw(image).text((size[0] / 2, size[1] / 2), text, _PAPER, plain_font(18), "mm")
    return image


def _tile(hit: Hit, pixels: Pixels | None) -> Image.Image:
    tile = Image.new("RGB", _TILE, _CARD)
    tile.paste(_placard("No picture", _PICTURE) if pixels is None else _outlined(hit, pixels))
    draw = ImageDraw.Draw(tile)
    room, top = _TILE[0] - 24, _PICTURE[1]
    facts = f"{_place(hit)}   {hit.score:.2f}"
    draw.text((12 + room, top + 47), facts, _MUTED, plain_font(13), "rs")
    if pixels is None or font_for(plain(hit.text), 16):
        _write(draw, (12, top + 25), hit.text, 16, _INK, room)
    else:
        tile.paste(ImageOps.contain(_cut_out(hit, pixels), (room, 26)), (12, top + 5))
    room -= round(plain_font(13).getlength(facts)) + 12
    _write(draw, (12, top + 47), hit.source.rpartition("/")[2], 13, _MUTED, room)
    return tile


def _cut_out(hit: Hit, pixels: Pixels) -> Image.Image:
    """The match as the picture shows it, for a text that no font here can draw."""
    from flow.stages.read.rectify import rectify

    return Image.fromarray(rectify(pixels, np.asarray(hit.polygon, np.float32))[:, :2000])


def _place(hit: Hit) -> str:
    if hit.start is None or hit.end is None:
        return f"page {hit.page + 1}" if hit.page else ""
    return f"{timecode(hit.start)}–{timecode(hit.end)}"


def _write(
    draw: ImageDraw.ImageDraw, at: tuple[int, int], text: str, size: int, ink: str, room: int
) -> None:
    text = plain(text)[:200]
    font = font_for(text, size) or plain_font(size)
    while font.getlength(text) > room:
        text = text[:-2] + "…"
    draw.text(at, text, ink, font, "ls")


def _arranged(tiles: list[Image.Image]) -> Image.Image:
    rows = math.ceil(len(tiles) / _COLUMNS)
    columns = math.ceil(len(tiles) / rows)
    across, down = _TILE[0] + _GAP, _TILE[1] + _GAP
    sheet = Image.new("RGB", (columns * across + _GAP, rows * down + _GAP), _PAPER)
    for number, tile in enumerate(tiles):
        row, column = divmod(number, columns)
        sheet.paste(tile, (_GAP + column * across, _GAP + row * down))
    return sheet
