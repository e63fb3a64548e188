"""The public sets of cropped words, and the rule by which a reading counts as right."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from flow.lines import Pixels
from flow.text.alphabet import fold


@dataclass(frozen=True, eq=False)
class Word:
    """A crop, what it says, and the words among which to choose."""

    pixels: Pixels
    text: str
    lexicon: tuple[str, ...]


def same_word(read: str, truth: str) -> bool:
    """The usual protocol: case and all but letters and digits are ignored."""
    return [*filter(str.isalnum, fold(read))] == [*filter(str.isalnum, fold(truth))]


def svt_words(data: Path, split: str) -> list[Word]:
    """The word boxes of Street View Text's "train" or "test" images, with each image's lexicon."""
    words = []
    for image in ElementTree.parse(data / "svt" / f"{split}.xml").getroot():
        pixels = load_pixels(data / "svt" / split / Path(image.findtext("imageName", "")).name)
        lexicon = tuple(image.findtext("lex", "").split(","))
        for box in image.iter("taggedRectangle"):
            x, y, width, height = (int(box.attrib[key]) for key in ("x", "y", "width", "height"))
            crop = pixels[max(y, 0) : y + height, max(x, 0) : x + width].copy()
            words.append(Word(crop, box.findtext("tag", ""), lexicon))
    return words


def iiit_words(data: Path, lexicon_size: int = 50, step: int = 1) -> list[Word]:
    """Every `step`th train crop of IIIT 5K-word; its lexicon is its word and random others'."""
    rows = [row.split() for row in (data / "iiit5k" / "train.tags").read_text().splitlines()]
    texts = sorted({text.upper() for _, text in rows})
    random = np.random.default_rng(0)
    words = []
    for name, text in rows[::step]:
        others = (texts[i] for i in random.choice(len(texts), lexicon_size - 1, replace=False))
        lexicon = tuple(sorted({text.upper(), *others}))
        words.append(Word(load_pixels(data / "iiit5k" / name), text, lexicon))
    return words


def load_pixels(path: Path) -> Pixels:
    """A picture file as RGB."""
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"))
