"""The sets in which queries are labelled with the files, and the times, that show them."""

import json
import math
import random
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from benchmarks.video.scores import TOLERANCE
from benchmarks.video.truth import Truths, clips, footage
from flow.evaluation.metrics import average_precision
from flow.search.score import FOUND
from flow.text.alphabet import fold

_TABLES = {
    "svt-train": ("svt/train", "svt/train.tsv"),
    "svt-test": ("svt/test", "svt/test.tsv"),
    **{
        Path(folder).name: (f"{folder}/images", f"{folder}/truth.tsv")
        for folder in (
            "curved", "scripts/korean", "scripts/indic", "pages/typewritten", "pages/receipts",
            "pages/handwriting", "pages/fraktur", "plates",
        )
    },
    "plate-clips": ("plates/clips", "plates/truth.tsv"),
}  # fmt: skip
NAMES = (*_TABLES, "scenes", "iiit5k", "footage", "video")

_STRIDE = 5  # the two sets that the networks were trained on are large, and only a guard
_SHORTEST = 3  # letters of a query that is taken from a picture's words


class Label(NamedTuple):
    """A file shows a query, at least between two times."""

    query: str
    file: str
    start: float = 0.0
    end: float = math.inf


class Measures(NamedTuple):
    """How well one store answers a set's queries."""

    map: float
    found: float
    """The share of the labels that have a hit at the default threshold."""
    unlabelled: int
    """Files that have such a hit but no label. Many do show the query: few sets are complete."""
    false: int
    """Files that have such a hit for a query with one letter changed."""


@dataclass(frozen=True)
class Labelled:
    """Some files, and what they are known to show."""

    files: list[Path]
    labels: list[Label]

    @property
    def queries(self) -> list[str]:
        """Each once."""
        return sorted({label.query for label in self.labels})

    @property
    def decoys(self) -> list[str]:
        """The longer queries, each with one letter changed for another of the set's."""
        choose, known = random.Random(0), fold(" ".join(self.queries))
        letters, changed = list(filter(str.isalnum, known)), set()
        for query in self.queries:
            places = [n for n, character in enumerate(query) if character.isalnum()]
            if len(places) > _SHORTEST:
                place = choose.choice(places)
                changed.add(query[:place] + choose.choice(letters) + query[place + 1 :])
        return sorted(word for word in changed if fold(word).strip('"') not in known)

    def measure(self, ranked: dict[str, list[Any]], decoyed: dict[str, list[Any]]) -> Measures:
        """From the queries' hits at any score, and the decoys' at the default threshold."""
        places = {file.name: place for place, file in enumerate(self.files)}
        relevant = defaultdict(set)
        for label in self.labels:
            relevant[label.query].add(places[label.file])
        precisions, unlabelled = [], 0
        for query, own in relevant.items():
            scores = np.zeros(len(places))
            for hit in reversed(ranked[query]):
                scores[places[_file(hit)]] = hit["score"]
            precisions.append(average_precision(scores, list(own)))
            unlabelled += len(set(np.flatnonzero(scores >= FOUND)) - own)
        found = [any(_shows(hit, label) for hit in ranked[label.query]) for label in self.labels]
        false = {(query, _file(hit)) for query, hits in decoyed.items() for hit in hits}
        return Measures(fmean(precisions), fmean(found), unlabelled, len(false))


def load(name: str, data: Path, work: Path) -> Labelled:
    """One of the sets in NAMES."""
    if name in ("footage", "video"):
        return _timed(footage(data) if name == "footage" else clips(data, work))
    if name == "scenes":
        rows = map(json.loads, (data / "scenes" / "words.jsonl").read_text("utf-8").splitlines())
        words = {row["file"]: [word["text"] for word in row["words"]] for row in rows}
        return _sampled(data / "scenes" / "images", words)
    if name == "iiit5k":
        rows = map(str.split, (data / "iiit5k" / "train.tags").read_text("utf-8").splitlines())
        return _sampled(data / "iiit5k" / "train", {Path(r[0]).name: r[1:] for r in rows})
    folder, table = (data / path for path in _TABLES[name])
    files = sorted(folder.iterdir())
    pairs = (row.split("\t") for row in table.read_text("utf-8").splitlines()[1:])
    names = {file.name for file in files}
    return Labelled(files, [Label(query, file) for query, file in pairs if file in names])


def _sampled(folder: Path, words: dict[str, list[str]]) -> Labelled:
    names = sorted(words)[::_STRIDE]
    labels = {
        Label(word.lower(), name)
        for name in names
        for word in words[name]
        if word.isalnum() and len(word) >= _SHORTEST
    }
    return Labelled([folder / name for name in names], sorted(labels))


def _timed(truths: Truths) -> Labelled:
    labels = [Label(f'"{t.text}"', p.name, t.start, t.end) for p in truths for t in truths[p]]
    return Labelled(list(truths), labels)


def _file(hit: Any) -> str:
    return Path(hit["source"]).name


def _shows(hit: Any, label: Label) -> bool:
    is_timely = hit["start"] is None or (
        hit["start"] < label.end + TOLERANCE and hit["end"] > label.start - TOLERANCE
    )
    return is_timely and hit["score"] >= FOUND and _file(hit) == label.file
