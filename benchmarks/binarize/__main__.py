"""The binarisers beside Otsu and Sauvola: pixel F-score, and what Tesseract reads after each."""

import csv
import shutil
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from benchmarks.commands import argument_parser, print_table, timed
from benchmarks.threads import use_one_thread
from flow.readers.binarize.methods import METHODS, binarize
from training.readers.crops import Word, load_pixels, same_word, svt_words
from training.readers.signs import UNEVEN, Sign, f_score, random_word, render_sign

_SEED = 2017  # training draws its signs from another


def dibco_pages(data: Path) -> dict[str, list[Sign]]:
    """Each DIBCO page with its mask, by name."""
    pages = {}
    for mask in sorted((data / "dibco").glob("*-mask.png")):
        name = mask.stem.removesuffix("-mask")
        page = mask.with_stem(name)
        pages[f"DIBCO {name}"] = [Sign(load_pixels(page), load_pixels(mask)[..., 0] < 128)]
    return pages


def scene_words(count: int) -> dict[str, list[Sign]]:
    """`count` rendered words in each kind of light."""
    random = np.random.default_rng(_SEED)
    return {
        f"{light} light": [render_sign(random_word(random), light, random) for _ in range(count)]
        for light in ("even", *UNEVEN)
    }


def report_masks(sets: dict[str, list[Sign]]) -> None:
    """Print each method's mean F-score on each set."""

    def score(signs: list[Sign], method: str) -> str:
        return f"{100 * np.mean([f_score(binarize(s.pixels, method), s.mask) for s in signs]):.1f}"

    rows = ([method, *(score(signs, method) for signs in sets.values())] for method in METHODS)
    print_table(["F-score", *sets], rows)


def tesseract(pictures: Sequence[Image.Image], work: Path) -> list[str]:
    """What one Tesseract process reads in each picture, taken as a line of text."""
    work.mkdir(parents=True, exist_ok=True)
    paths = [work / f"{number}.png" for number in range(len(pictures))]
    for picture, path in zip(pictures, paths, strict=True):
        picture.save(path)
    (work / "list.txt").write_text("".join(f"{path}\n" for path in paths))
    _, table = timed(["tesseract", work / "list.txt", "-", "--psm", 7, "-l", "eng", "tsv"])
    texts = [""] * len(pictures)
    for row in csv.DictReader(table.splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE):
        texts[int(row["page_num"]) - 1] += row["text"] or ""
    return texts


def report_reading(words: Sequence[Word], work: Path) -> None:
    """Print Tesseract's accuracy, with no lexicon, on the crops and after each method."""

    def accuracy(pictures: list[Image.Image]) -> str:
        texts = tesseract(pictures, work)
        return f"{100 * np.mean([*map(same_word, texts, (word.text for word in words))]):.1f}"

    rows = [["none", accuracy([Image.fromarray(word.pixels) for word in words]), "-"]]
    for method in METHODS:
        binarize(words[0].pixels, method)  # compiles the kernels, or loads them
        began = time.process_time()
        masks = [binarize(word.pixels, method) for word in words]
        milliseconds = 1000 * (time.process_time() - began) / len(words)
        pictures = [ImageOps.expand(Image.fromarray(~mask), 10, "white") for mask in masks]
        rows.append([method, accuracy(pictures), f"{milliseconds:.0f}"])
    print_table([f"{len(words)} SVT words", "Tesseract %", "CPU ms to binarise"], rows)


def main() -> None:
    """Run the parts that were asked for."""
    parser = argument_parser(__doc__)
    parser.add_argument("--part", choices=("dibco", "rendered", "tesseract"), help="default: all")
    parser.add_argument("--split", choices=("train", "test"), default="test")
    parser.add_argument("--signs", type=int, default=50, help="rendered words in each light")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="read each Nth word")
    options = parser.parse_args()
    parts = [options.part] if options.part else ["dibco", "rendered", "tesseract"]
    if "tesseract" in parts and not shutil.which("tesseract"):
        parser.error("tesseract is not installed: install it, or choose another --part")
    use_one_thread()
    if "dibco" in parts:
        report_masks(dibco_pages(options.data))
    if "rendered" in parts:
        report_masks(scene_words(options.signs))
    if "tesseract" in parts:
        report_reading(svt_words(options.data, options.split)[:: options.every], options.work)


if __name__ == "__main__":
    main()
