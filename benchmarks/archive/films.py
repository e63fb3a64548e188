"""Generate hours of captioned video whose text and times are known."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from xml.etree import ElementTree

import av
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

from flow.readers.shared.fonts import PILLOW, load_font

WIDTH, HEIGHT, RATE = 256, 144, 25
FILM_FRAMES = 25_000

_FONTS = (
    PILLOW, "DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-Oblique", "DejaVuSansMono", "DejaVuSerif",
    "DejaVuSerif-Bold", "STIXGeneral", "STIXGeneralBol", "STIXGeneralItalic", "cmr10", "cmss10",
)  # fmt: skip
_SCENE_SECONDS = (5.0, 11.0)
_CAPTION_SECONDS = (1.5, 4.5)
_DISC = 28  # pixels across the thing that moves, so that no frame repeats the last


@dataclass(frozen=True)
class Caption:
    """One appearance of some text, in seconds."""

    film: str
    text: str
    start: float
    end: float


def vocabulary(data: Path) -> list[str]:
    """The words of Street View Text's train lexicons, commonest first: names of shops and goods."""
    lexicons = ElementTree.parse(data / "svt" / "train.xml").iter("lex")
    words = [w for lex in lexicons for w in (lex.text or "").split(",") if len(w) >= 3]
    unique, counts = np.unique(words, return_counts=True)
    return unique[np.argsort(-counts, kind="stable")].tolist()


def generate(folder: Path, frames: int, words: Sequence[str]) -> tuple[list[Path], list[Caption]]:
    """Films of at least `frames` frames in all, and their captions. Finished films are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    films, captions = [], []
    for number in range(-(-frames // FILM_FRAMES)):
        film = folder / f"film-{number:03}.mp4"
        truth = film.with_suffix(".json")
        if not truth.exists():
            shown = _write_film(film, np.random.default_rng(number), words)
            truth.write_text(json.dumps([asdict(caption) for caption in shown]))
        films.append(film)
        captions += [Caption(**fields) for fields in json.loads(truth.read_text())]
    return films, captions


def count_frames(film: Path) -> int:
    """The frames that are really in a file."""
    with av.open(str(film)) as container:
        return sum(1 for packet in container.demux(video=0) if packet.size)


def _write_film(path: Path, random: Generator, words: Sequence[str]) -> list[Caption]:
    captions = []
    options = {"preset": "ultrafast", "crf": "25", "threads": "1", "bf": "3"}
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=RATE, options=options)
        stream.width, stream.height = WIDTH, HEIGHT
        for first, length in _scenes(random):
            shown = min(round(random.uniform(*_CAPTION_SECONDS) * RATE), length)
            start = int(random.integers(0, length - shown + 1))
            text, ink, cover = _caption(random, words)
            times = ((first + start) / RATE, (first + start + shown) / RATE)
            captions.append(Caption(path.name, text, *times))
            for number, planes in enumerate(_scene(random, length, ink, cover, start, shown)):
                frame = av.VideoFrame.from_ndarray(planes, "yuv420p")
                frame.pts = first + number
                container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return captions


def _scenes(random: Generator) -> Iterator[tuple[int, int]]:
    """The first frame and the length of each. The last takes what would be too short for one."""
    first = 0
    while first < FILM_FRAMES:
        length = round(random.uniform(*_SCENE_SECONDS) * RATE)
        if FILM_FRAMES - first - length < _SCENE_SECONDS[0] * RATE:
            length = FILM_FRAMES - first
        yield first, length
        first += length


def _caption(random: Generator, words: Sequence[str]) -> tuple[str, int, NDArray[np.float32]]:
    """Some words, their brightness, and how far they cover each pixel of the frame."""
    weights = 1 / (np.arange(len(words)) + 10)  # Zipf and Mandelbrot's law
    chosen = random.choice(len(words), random.integers(2, 5), False, weights / weights.sum())
    case = (str.upper, str.lower, str.title)[random.integers(3)]
    parts = [case(words[number]) for number in chosen]
    font = load_font(str(random.choice(_FONTS)), int(random.integers(11, 23)))
    while len(parts) > 1 and font.getlength(" ".join(parts)) > WIDTH - 24:
        parts.pop()
    text = " ".join(parts)
    room = max(WIDTH - 24 - font.getlength(text), 0) / 2
    centre = (WIDTH / 2 + random.uniform(-room, room), random.uniform(30, HEIGHT - 30))
    mask = Image.new("L", (WIDTH, HEIGHT))
    ImageDraw.Draw(mask).text(centre, text, 255, font, "mm")
    mask = mask.rotate(random.uniform(-6, 6), Image.Resampling.BICUBIC, center=centre)
    mask = mask.filter(ImageFilter.GaussianBlur(random.uniform(0, 0.8)))
    ink = int(random.choice([random.integers(16, 50), random.integers(200, 236)]))
    return text, ink, np.asarray(mask, np.float32) / 255


def _scene(
    random: Generator, length: int, ink: int, cover: NDArray[np.float32], start: int, shown: int
) -> Iterator[NDArray[np.uint8]]:
    """YUV frames of coloured clouds, across which a disc drifts behind the caption."""
    clouds = [_clouds(random, 1, 85, 165), _clouds(random, 2, 90, 166), _clouds(random, 2, 90, 166)]
    plain = np.concatenate([plane.ravel() for plane in clouds]).reshape(-1, WIDTH)
    titled = plain.copy()
    titled[:HEIGHT] = plain[:HEIGHT] * (1 - cover) + ink * cover
    radius = np.hypot(*(np.indices((_DISC, _DISC)) - _DISC / 2))
    disc = np.clip((_DISC / 2 - 1 - radius) / 4, 0, 1) * random.choice([-30, 30])
    ends = random.uniform(0, (HEIGHT - _DISC, WIDTH - _DISC), (2, 2))
    for number, (y, x) in enumerate(np.linspace(*ends, length).astype(int)):
        has_text = start <= number < start + shown
        planes = (titled if has_text else plain).copy()
        place = np.s_[y : y + _DISC, x : x + _DISC]
        planes[place] = planes[place] + (disc * (1 - cover[place]) if has_text else disc)
        yield planes


def _clouds(random: Generator, shrink: int, low: int, high: int) -> NDArray[np.uint8]:
    coarse = Image.fromarray(random.integers(low, high, (5, 8), np.uint8))
    return np.asarray(coarse.resize((WIDTH // shrink, HEIGHT // shrink), Image.Resampling.BICUBIC))
