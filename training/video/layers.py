"""What a programme lays over its pictures: captions, logos, clocks, tickers, credits and slides."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from random import Random

import numpy as np

from flow.lines import Kind
from flow.stages.video.texts.text import Bounds
from training.video.lettering import Writer

_SLIDE = 0.6  # seconds


@dataclass(eq=False)
class Layer:
    """A sprite, and when and where it shows."""

    text: str
    kind: Kind
    sprite: np.ndarray
    start: float
    end: float
    corner: tuple[float, float]
    velocity: tuple[float, float] = (0.0, 0.0)
    hold: float = 0.0
    """Seconds before it starts to move."""
    left: float = 0.0
    """It is hidden to the left of this."""
    fade: float = 0.0
    opacity: float = 1.0
    entrance: tuple[float, float] = (0.0, 0.0)
    """From how far it slides into its place."""
    identity: object = field(default_factory=object)
    """The stages of a caption that grows share one."""

    def bounds(self, time: float) -> Bounds | None:
        """Where it is, unless it does not show."""
        if not self.start <= time < self.end:
            return None
        travel = np.multiply(self.velocity, max(0, time - self.start - self.hold))
        to_go = np.multiply(self.entrance, max(0, 1 - (time - self.start) / _SLIDE) ** 2)
        x, y = travel + to_go + self.corner
        return x, y, x + self.sprite.shape[1], y + self.sprite.shape[0]

    def paint(self, frame: np.ndarray, time: float) -> None:
        """Blend it into a frame."""
        if box := self.bounds(time):
            faded = min(1, (min(time - self.start, self.end - time) + 0.04) / (self.fade + 0.04))
            left = round(self.left)
            blend(frame[:, left:], self.sprite, box[0] - left, box[1], self.opacity * faded)


def blend(frame: np.ndarray, sprite: np.ndarray, x: float, y: float, opacity: float = 1.0) -> None:
    """Paint as much of an RGBA sprite as lies in a frame."""
    x, y = round(x), round(y)
    place = frame[max(y, 0) : max(y + len(sprite), 0), max(x, 0) : max(x + sprite.shape[1], 0)]
    part = sprite[max(-y, 0) :, max(-x, 0) :][: len(place), : place.shape[1]]
    place[:] = place + (part[..., :3] - place.astype("f4")) * (
        part[..., 3:] * np.float32(opacity / 255)
    )


class Designer:
    """Each public method yields the layers of one kind of overlay, for a whole programme."""

    def __init__(self, writer: Writer, rng: Random, size: tuple[int, int], seconds: float) -> None:
        self._writer, self._rng, self._seconds = writer, rng, seconds
        (self._width, self._height), self._side = size, min(size)

    def captions(self, row: float, lasting: tuple[float, float]) -> Iterator[Layer]:
        """One after another. Some grow, return, or differ from the last by a word or a digit."""
        rng, writer, now = self._rng, self._writer, self._rng.uniform(0, 2)
        style = writer.style(max(12, self._side * rng.uniform(0.035, 0.08)))
        fade, is_centred = rng.choice([0, 0, 0, 0.2, 0.5]), rng.random() < 0.7
        entrance = rng.choice([(0, 0)] * 6 + [(0, 1.5 * style.size), (-4 * style.size, 0)])
        while now < self._seconds:
            identity, is_growing, texts = object(), *self._sequels()
            second = writer.phrase(2, 5) if rng.random() < 0.2 else ""
            for text in texts:
                end = now + rng.uniform(*lasting)
                for number, each in enumerate(filter(None, (text, second * (len(texts) == 1)))):
                    sprite = style.sprite(each, 0.9 * self._width)
                    x = (self._width - sprite.shape[1]) / 2 if is_centred else self._width / 12
                    corner = x, row * self._height - (number + 1) * len(sprite)
                    layer = Layer(each, "caption", sprite, now, end, corner)
                    if len(texts) == 1:
                        layer = replace(layer, fade=fade, entrance=entrance)
                    yield replace(layer, identity=identity) if is_growing else layer
                now = end + (rng.uniform(0.8, 3) if len(texts) > 1 == len(set(texts)) else 0)
            now += rng.choice([0, 0, 0.1, 0.5, 1.5])

    def logo(self, corner: int) -> Iterator[Layer]:
        """Solid or translucent, and often small."""
        rng, writer = self._rng, self._writer
        text = writer.code() if rng.random() < 0.6 else writer.phrase(1, 2)
        sprite = writer.style(max(9, self._side * rng.uniform(0.02, 0.07))).sprite(text)
        opacity = rng.choice([1, rng.uniform(0.3, 0.9), rng.uniform(0.3, 0.7)])
        yield Layer(
            text, "logo", sprite, 0, self._seconds, self._in_corner(corner, sprite), opacity=opacity
        )

    def address(self) -> Iterator[Layer]:
        """A line at the foot that stays, so low that captions run into it."""
        rng, writer = self._rng, self._writer
        style = replace(writer.style(max(11, self._side * rng.uniform(0.03, 0.06))), box=0)
        text = f"{writer.code()}/{writer.phrase(2, 3)}"
        sprite = style.sprite(text, 0.9 * self._width)
        corner = (self._width - sprite.shape[1]) / 2, self._height * rng.uniform(0.83, 0.9)
        yield Layer(text, "logo", sprite, 0, self._seconds, corner, opacity=rng.uniform(0.7, 1))

    def watermark(self) -> Iterator[Layer]:
        """Large, faint and in the middle."""
        style = self._writer.style(self._side * self._rng.uniform(0.08, 0.2), False)
        sprite = style.sprite(text := self._writer.phrase(1, 2), 0.9 * self._width)
        corner = (self._width - sprite.shape[1]) / 2, self._height * self._rng.uniform(0.15, 0.4)
        yield Layer(
            text, "logo", sprite, 0, self._seconds, corner, opacity=self._rng.uniform(0.25, 0.5)
        )

    def clock(self, corner: int) -> Iterator[Layer]:
        """A time of day, a game clock or a counter."""
        rng, style = (
            self._rng,
            self._writer.style(max(11, self._side * self._rng.uniform(0.025, 0.06))),
        )
        form = rng.choice(
            [
                "14:{:02}:{:02}",
                "2021-03-08 09:{:02}:{:02}",
                "{}:{:02}",
                "Lap {1}",
                f"{self._writer.phrase(1, 2)} 27  {self._writer.code()} {{}}:{{:02}}",
                "{1}",
            ]
        )
        first, step, tick = (
            rng.randrange(100, 3000),
            rng.choice([1, 1, -1]),
            rng.choice([1, 1, 1, 3]),
        )
        place = self._in_corner(corner, style.sprite(form.format(59, 59)))
        for number, start in enumerate(np.arange(-rng.random(), self._seconds, tick).tolist()):
            text = form.format(*divmod(first + step * number, 60))
            yield Layer(text, "clock", style.sprite(text), start, start + tick, place)

    def ticker(self) -> Iterator[Layer]:
        """A band that crawls on and on, or sentences that each wait before they crawl."""
        rng, writer = self._rng, self._writer
        style = writer.style(max(12, self._side * rng.uniform(0.03, 0.055)), False)
        style = replace(style, box=rng.choice([255, 255, 200]))
        label, speed = writer.phrase(1, 1), self._width * rng.uniform(0.07, 0.25)
        sprite, left, now = style.sprite(label), 0.0, 0.0
        top = self._height - len(sprite) - rng.choice([0, 6])
        if rng.random() < 0.5:
            left = sprite.shape[1]
            yield Layer(label, "logo", sprite, 0, self._seconds, (0, top))
        hold, bullet = rng.choice([0, 0, 1.5]), rng.choice(["  •  ", " | ", "        ", " +++ "])
        while now < self._seconds:
            end, text = now + rng.uniform(5, 9) if hold else self._seconds, writer.phrase(3, 9)
            while style.font.face.getlength(text) * style.size / 36 < self._width + speed * (
                end - now
            ):
                text += bullet + writer.phrase(3, 9)
            yield Layer(
                text, "ticker", style.sprite(text), now, end, (left, top), (-speed, 0), hold, left
            )
            now = end

    def page(self, start: float, end: float, rolls: bool) -> Iterator[Layer]:
        """The lines of a slide, some of which come later; or credits that roll."""
        rng, writer = self._rng, self._writer
        style = writer.style(max(11, self._side * rng.uniform(0.03, 0.07)), False)
        paper = np.full((self._height, self._width, 4), 255, np.uint8)
        paper[..., :3] = rng.randrange(60) if sum(style.ink) > 380 else rng.randrange(225, 256)
        yield Layer("", "caption", paper, start, end, (0, 0))
        speed, pitch = (
            rolls * self._height * rng.uniform(0.08, 0.25),
            style.size * rng.uniform(1.5, 2.6),
        )
        come = start
        for top in np.arange(
            pitch / 2, self._height - pitch + speed * (end - start), pitch
        ).tolist():
            text = writer.phrase(1, 6) if rng.random() < 0.8 else writer.code()
            come += (end - come) * rng.choice([0, 0, 0.3]) * (not rolls)
            corner = self._width * rng.choice([0.06, 0.06, 0.12, 0.28]), top
            yield Layer(
                text,
                "caption",
                style.sprite(text, 0.7 * self._width),
                come,
                end,
                corner,
                (0, -speed),
            )

    def _sequels(self) -> tuple[bool, list[str]]:
        rng, phrase = self._rng, self._writer.phrase
        text, number = phrase(1, 5), rng.randrange(10, 999)
        grown = [text, text := f"{text} {phrase(1, 2)}"]
        changed = [f"{grown[0]} {phrase(1, 1)}", text]
        if rng.random() < 0.6:  # by a letter or two, anywhere
            place = rng.randrange(len(text))
            changed[0] = text[:place] + phrase(1, 1)[-2:] + text[place + 2 :]
        counted = [
            f"{grown[0]} {n}"
            for n in (number, number + rng.choice([1, 5, 10]), rng.choice([number * 10, number]))
        ]
        choices = [
            [grown[0]],
            [text],
            grown,
            changed,
            counted,
            [text, text],
            [text[: rng.randint(1, 3)]],
        ]
        (texts,) = rng.choices(choices, [4, 2, 1, 2, 2, 1.2, 1.5])
        return texts is grown, texts

    def _in_corner(self, corner: int, sprite: np.ndarray) -> tuple[float, float]:
        x, y = (side * self._rng.uniform(0.005, 0.05) for side in (self._width, self._height))
        right, bottom = self._width - sprite.shape[1] - x, self._height - len(sprite) - y
        return right if corner & 1 else x, bottom if corner & 2 else y
