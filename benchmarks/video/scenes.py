"""Draw the frames of each kind of scene in the generated programme."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import av
import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from flow.readers.shared.fonts import PILLOW, load_font

WIDTH, HEIGHT, RATE = 1280, 720, 25

Planes = NDArray[np.uint8]
"""(HEIGHT * 3 / 2, WIDTH) a YUV 4:2:0 frame."""

# Real clips, each with a part (left, top, width, height) that is free of its own captions.
_FOOTAGE = {
    "bikes": (78, 0, 484, 272),
    "captions-chinese-1": (0, 250, 720, 404),
    "captions-english": (140, 70, 996, 560),
    "captions-chinese-2": (0, 250, 720, 404),
    "captions-cyrillic": (70, 0, 1138, 640),
}
_FONTS = (PILLOW, "DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "DejaVuSans-Oblique", "cmss10")
_TICKER_SPEED = 6  # pixels a frame


@dataclass(frozen=True)
class Truth:
    """One appearance of some text, in seconds."""

    text: str
    start: float
    end: float
    timed: bool = False
    """Whether it is a caption, whose start and end are exact."""


class Studio:
    """Each public method yields frames of one kind, and adds what they show to `truths`."""

    def __init__(self, data: Path, pictures: str, random: np.random.Generator, frames: int) -> None:
        self._data, self._random, self.frames = data, random, frames
        self._images = list(ElementTree.parse(data / "svt" / f"{pictures}.xml").iter("image"))
        self._pictures = data / "svt" / pictures
        lexicons = (image.findtext("lex", "") for image in self._images)
        self._words = sorted({w.lower() for lex in lexicons for w in lex.split(",") if len(w) > 2})
        self.truths: list[Truth] = []

    def empty(self) -> Iterator[Planes]:
        """Real footage, round and round."""
        for name, (left, top, width, height) in itertools.cycle(_FOOTAGE.items()):
            with av.open(str(self._data / "video" / f"{name}.mp4")) as container:
                for frame in container.decode(video=0):
                    part = frame.to_ndarray(format="rgb24")[top : top + height, left : left + width]
                    yield _planes(cv2.resize(part, (WIDTH, HEIGHT)))

    def captions(self) -> Iterator[Planes]:
        """Captions over footage. Some fade, follow at once, or differ by one word or digit."""
        footage, random, now = self.empty(), self._random, 0
        while True:
            font, size = str(random.choice(_FONTS)), int(random.integers(22, 48))
            style = random.choice(["outline", "outline", "shadow", "box"])
            fade, row = random.choice([1, 1, 1, 6]), random.choice([660, 660, 640, 110])
            texts = [self._phrase(2, 6).capitalize() for _ in range(random.choice([1, 1, 2]))]
            for gap, shown in self._sequels(texts):
                yield from itertools.islice(footage, gap)
                now, length = now + gap, int(random.integers(RATE, 4 * RATE))
                if now + length > self.frames:
                    yield from footage
                ink, cover = _lettering(shown, font, size, style)
                top = row + size - len(ink)
                for text in shown:
                    self._note(text, now + fade // 2, now + length - fade // 2, timed=True)
                for number, planes in zip(range(length), footage, strict=False):
                    opacity = min(1, (number + 1) / fade, (length - number) / fade)
                    yield _overlaid(planes, max(top, 0), ink, cover * opacity)
                now += length

    def slides(self) -> Iterator[Planes]:
        """A title, points that come one by one, and small print."""
        random, now = self._random, 0
        while True:
            paper, ink = random.permutation([random.integers(0, 70), random.integers(200, 256)])
            slide = Image.new("RGB", (WIDTH, HEIGHT), (paper,) * 3)
            font, size = str(random.choice(_FONTS)), int(random.integers(22, 36))
            points = [
                (self._phrase(3, 7), 190 + 70 * n, size) for n in range(random.integers(3, 7))
            ]
            first = [(self._phrase(2, 4).title(), 60, 54), (self._phrase(4, 8), 680, 15)]
            steps = [first, *([p] for p in points)] if random.random() < 0.5 else [first + points]
            length = int(random.integers(8 * RATE, 14 * RATE)) // len(steps)
            end = now + length * len(steps)
            for step in steps:
                for text, top, height in step:
                    ImageDraw.Draw(slide).text((90, top), text, (ink,) * 3, load_font(font, height))
                    self._note(text, now, end)
                yield from itertools.repeat(_planes(np.asarray(slide)), length)
                now += length

    def ticker(self) -> Iterator[Planes]:
        """Headlines that crawl along the foot of footage."""
        font = load_font("DejaVuSans", 28)
        band = Image.new("L", (2 * WIDTH + self.frames * _TICKER_SPEED, 52), 40)
        left = WIDTH / 2
        while left < band.width:
            text = self._phrase(2, 4).upper()
            ImageDraw.Draw(band).text((left, 26), f"{text}  •", 235, font, "lm")
            right = left + font.getlength(text)
            self._note(text, max(0, right - WIDTH) / _TICKER_SPEED, left / _TICKER_SPEED)
            left = right + font.getlength("  •  ")
        strip = np.asarray(band)
        for number, planes in enumerate(self.empty()):
            ink = strip[:, number * _TICKER_SPEED :][:, :WIDTH]
            yield _overlaid(planes, 650, ink, np.ones(ink.shape, np.float32))

    def pans(self) -> Iterator[Planes]:
        """A camera that pans and zooms across street pictures. Their labelled words are true."""
        random, now, length = self._random, 0, 5 * RATE
        for number in itertools.cycle(random.permutation(len(self._images))):
            image = self._images[number]
            with Image.open(self._pictures / Path(image.findtext("imageName", "")).name) as file:
                picture = np.asarray(file.convert("RGB"))
            size = np.array(picture.shape[1::-1])
            zooms = max((WIDTH, HEIGHT) / size) * random.uniform(1.0, 1.7, 2)
            corners = random.random((2, 2)) * (size * zooms[:, None] - (WIDTH, HEIGHT))
            views = np.linspace(np.r_[zooms[0], corners[0]], np.r_[zooms[1], corners[1]], length)
            for word in image.iter("taggedRectangle"):
                x, y, width, height = (int(word.attrib[k]) for k in ("x", "y", "width", "height"))
                box = np.array([[x, y], [x + width, y + height]])
                seen = box * views[:, :1, None] - views[:, None, 1:]
                inside = np.flatnonzero(((seen >= 0) & (seen <= (WIDTH, HEIGHT))).all(axis=(1, 2)))
                if len(inside):
                    self._note(word.findtext("tag", ""), now + inside[0], now + inside[-1] + 1)
            for zoom, x, y in views:
                camera = np.array([[zoom, 0, -x], [0, zoom, -y]])
                yield _planes(cv2.warpAffine(picture, camera, (WIDTH, HEIGHT)))
            now += length

    def _sequels(self, texts: list[str]) -> Iterator[tuple[int, list[str]]]:
        """A caption and perhaps its look-alike, each with the frames to wait before it."""
        random = self._random
        gap, chance = int(random.choice([0, 2, 12, 40])), random.random()
        if chance < 0.12:
            number = int(random.integers(10, 99)) * 10 + int(random.integers(9))
            yield gap, [f"{texts[0]} {number}"]
            yield 0, [f"{texts[0]} {number + 1}"]
        elif chance < 0.24:
            yield gap, texts[:1]
            yield 0, [f"{texts[0].rsplit(' ', 1)[0]} {self._phrase(1, 2)}"]
        else:
            yield gap, texts

    def _phrase(self, least: int, most: int) -> str:
        words = self._random.choice(self._words, self._random.integers(least, most))
        return " ".join(words[np.cumsum([len(word) + 1 for word in words]) < 42])

    def _note(self, text: str, first: float, last: float, timed: bool = False) -> None:
        """Text that shows for less than a second is not asked of anyone."""
        last = min(last, self.frames)
        if last - first >= RATE or timed:
            self.truths.append(Truth(text, float(first) / RATE, float(last) / RATE, timed))


def _planes(pixels: np.ndarray) -> Planes:
    return np.asarray(cv2.cvtColor(pixels, cv2.COLOR_RGB2YUV_I420))


def _lettering(texts: list[str], font: str, size: int, style: str) -> tuple[Planes, np.ndarray]:
    """Brightness and opacity of a band with some centred lines."""
    face, pitch = load_font(font, size), round(1.3 * size)
    band = Image.new("LA", (WIDTH, (pitch * len(texts) + 9) // 2 * 2), (16, 0))
    draw = ImageDraw.Draw(band)
    for number, text in enumerate(texts):
        x, y, half = WIDTH // 2, 4 + pitch * (number + 0.5), face.getlength(text) / 2 + 10
        if style == "box":
            draw.rectangle((x - half, y - pitch / 2, x + half, y + pitch / 2), (16, 170))
        elif style == "shadow":
            draw.text((x + 2, y + 2), text, (16, 255), face, "mm")
        outline = 2 * (style == "outline")
        draw.text((x, y), text, (235, 255), face, "mm", stroke_width=outline, stroke_fill=(16, 255))
    return np.asarray(band)[..., 0], np.asarray(band)[..., 1] / np.float32(255)


def _overlaid(planes: Planes, top: int, ink: Planes, cover: np.ndarray) -> Planes:
    """Blend a grey band into a frame."""
    luma = planes[top : top + len(ink)]
    luma[:] = luma * (1 - cover) + ink * cover
    colour = planes[HEIGHT:].reshape(2, HEIGHT // 2, -1)[:, top // 2 :][:, : len(ink) // 2]
    colour[:] = colour * (1 - cover[::2, ::2]) + 128 * cover[::2, ::2]
    return planes
