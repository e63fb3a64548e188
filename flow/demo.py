"""Draw a small archive to try Glyphflow on: ``python -m flow.demo FOLDER``."""

import sys
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

_SIZE = (960, 540)
_RATE = 12
_CAPTIONS = (
    (0.5, 3.0, "The ferry leaves the harbour at dawn"),
    (3.5, 6.0, "Next stop: Lighthouse Island"),
    (6.5, 9.0, "By noon the harbour is out of sight"),
)


def _write(picture: Image.Image, at: tuple[float, float], text: str, size: int, ink: str) -> None:
    font = ImageFont.load_default(size)
    ImageDraw.Draw(picture).multiline_text(at, text, ink, font, "mm", size // 3, "center")


def _scenery(above: str, below: str, ground: str) -> Image.Image:
    fade = Image.linear_gradient("L").resize(_SIZE)
    picture = Image.composite(Image.new("RGB", _SIZE, below), Image.new("RGB", _SIZE, above), fade)
    ImageDraw.Draw(picture).rectangle((0, 400, *_SIZE), ground)
    return picture


def _sign(text: str, board: str, ink: str, degrees: float, scenery: Image.Image) -> Image.Image:
    layer = Image.new("RGBA", _SIZE)
    draw = ImageDraw.Draw(layer)
    draw.rectangle((468, 300, 492, 500), "#4a4a4a")
    draw.rounded_rectangle((220, 100, 740, 310), 18, board, ink, 5)
    _write(layer, (480, 205), text, 60, ink)
    layer = layer.rotate(degrees, Image.Resampling.BICUBIC)
    scenery.paste(layer, mask=layer)
    return scenery


def _badge() -> Image.Image:
    picture = Image.new("RGB", _SIZE, "#f3e9d2")
    ImageDraw.Draw(picture).ellipse((230, 20, 730, 520), "#14425c", "#d9a441", 10)
    word = "OLD HARBOUR"
    for letter, degrees in zip(word, np.linspace(68, -68, len(word)), strict=True):
        layer = Image.new("RGBA", _SIZE)
        _write(layer, (480, 85), letter, 62, "#f3e9d2")
        layer = layer.rotate(degrees, Image.Resampling.BICUBIC)
        picture.paste(layer, mask=layer)
    _write(picture, (480, 330), "Coffee\nsince 1921", 50, "#d9a441")
    return picture


def _slide() -> Image.Image:
    picture = Image.new("RGB", _SIZE, "white")
    ImageDraw.Draw(picture).rectangle((0, 0, 960, 130), "#263859")
    _write(picture, (480, 65), "Winter timetable", 56, "white")
    rows = "Harbour Street 07:15\nLighthouse Island 08:40\nNorth Pier 10:05"
    _write(picture, (480, 330), rows, 44, "#263859")
    return picture


def _ferry_frame(seconds: float) -> Image.Image:
    picture = _scenery("#35507a", "#f7b267", "#16324f")
    draw = ImageDraw.Draw(picture)
    draw.ellipse((700, 250 - 12 * seconds, 790, 340 - 12 * seconds), "#ffe9a8")
    x = 80 + 55 * seconds
    draw.polygon([(x, 375), (x + 240, 375), (x + 205, 420), (x + 20, 420)], "#e8e8e8")
    draw.rectangle((x + 50, 340, x + 170, 375), "#c8553d")
    for start, end, text in _CAPTIONS:
        if start <= seconds < end:
            _write(picture, (480, 485), text, 38, "white")
    return picture


def draw_archive(folder: Path) -> None:
    """Write four pictures and a ten-second video into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    day, dusk = _scenery("#6aa9e0", "#e6f2fb", "#5b8c51"), _scenery("#433d6b", "#e8a87c", "#333")
    _sign("Harbour Road\nFerry 2 km", "#1d6b45", "white", 7, day).save(folder / "road-sign.jpg")
    _sign("OPEN HOUSE\n555 0199", "#fff6e0", "#b3261e", -5, dusk).save(folder / "open-house.jpg")
    _badge().save(folder / "badge.png")
    _slide().save(folder / "slide.png")
    with av.open(str(folder / "ferry.mp4"), "w") as container:
        stream = container.add_stream("libx264", rate=_RATE)
        stream.width, stream.height = _SIZE
        for number in range(10 * _RATE):
            container.mux(stream.encode(av.VideoFrame.from_image(_ferry_frame(number / _RATE))))
        container.mux(stream.encode())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m flow.demo FOLDER")
    draw_archive(Path(sys.argv[1]))
