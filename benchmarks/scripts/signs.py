"""Retrieval of real signs, and Tesseract's reading of the outlines that Glyphflow found."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
from rapidfuzz import fuzz

from benchmarks.commands import index_afresh, print_table
from benchmarks.stills.__main__ import measure_store
from flow.config.limits import LimitSettings
from flow.evaluation import metrics
from flow.exports.previews import load_pixels
from flow.exports.selection import choose, with_lines
from flow.stages.read.rectify import rectify
from flow.store.snapshot import open_snapshot
from flow.text.alphabet import fold
from flow.text.textfiles import read_table

LANGUAGES = {"korean": ("kor",), "indic": ("ben", "hin", "tel")}


def _crops(store: Path) -> Iterator[tuple[str, np.ndarray]]:
    """Each text's best outline as Tesseract likes it: grey, dark on light, with a border."""
    for record, lines in with_lines(choose(open_snapshot(str(store)))):
        pixels = load_pixels(record.url, 0, None, LimitSettings())
        for line in (line for line in lines if not line.alternative):
            grey = cv2.cvtColor(rectify(pixels, line.polygon), cv2.COLOR_RGB2GRAY)
            if np.median(grey[[0, -1]]) < grey.mean():
                grey = 255 - grey
            paper = int(np.median(grey[[0, -1]]))
            yield Path(record.url).name, np.pad(grey, 8, constant_values=paper)


def _tesseract(store: Path, languages: Sequence[str], folder: Path) -> dict[str, list[str]]:
    """By picture, what each language's model reads in each outline."""
    folder.mkdir(exist_ok=True)
    names = []
    for number, (name, crop) in enumerate(_crops(store)):
        cv2.imwrite(str(folder / f"{number}.png"), crop)
        names.append(name)
    (folder / "list").write_text("".join(f"{folder}/{n}.png\n" for n in range(len(names))))
    texts: dict[str, list[str]] = {}
    for language in languages:
        # Mode 13 takes the picture as one line, where 7 gives up on many.
        command = ["tesseract", folder / "list", "-", "-l", language, "--psm", "13"]
        alone = os.environ | {"OMP_THREAD_LIMIT": "1"}
        read = subprocess.run(command, capture_output=True, text=True, check=True, env=alone).stdout
        for name, text in zip(names, read.split("\f"), strict=True):
            texts.setdefault(name, []).append("".join(fold(text).split()))
    return texts


def _likeness(query: str, text: str) -> float:
    return (fuzz.partial_ratio if len(text) > len(query) else fuzz.ratio)(query, text)


def _fuzzy_map(texts: dict[str, list[str]], names: list[str], truth: Path) -> float:
    relevant: dict[str, list[int]] = {}
    for pair in read_table(truth, ("query", "file")):
        relevant.setdefault(fold(pair["query"]), []).append(names.index(pair["file"]))
    return fmean(
        metrics.average_precision(
            np.array([max(_likeness(query, text) for text in texts.get(n, [""])) for n in names]),
            files,
        )
        for query, files in relevant.items()
    )


def run(data: Path, work: Path, profile: str, parts: Sequence[str]) -> None:
    """Print each set's mAP. The part "tesseract" alone uses the stores that "signs" left."""
    rows = []
    for name, languages in LANGUAGES.items():
        pictures, truth = data / name / "images", data / name / "truth.tsv"
        store = work / f"{name}-{profile}"
        if "signs" in parts:
            index_afresh([pictures], store, "--profile", profile)
        row = [name, f"{100 * measure_store(store, truth)[0]:.1f}", ""]
        if "tesseract" in parts:
            texts = _tesseract(store, languages, work / f"{name}-crops")
            names = sorted(path.name for path in pictures.iterdir())
            row[-1] = f"{100 * _fuzzy_map(texts, names, truth):.1f}"
        rows.append(row)
    print_table(["mAP", f"Glyphflow, {profile}", "Tesseract on its outlines"], rows)
