"""What each step of the `accurate` profile is worth on curved text. Untimed."""

import hashlib
import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any, cast

import cv2

from benchmarks.commands import print_table
from flow import Archive, Settings
from flow.lines import Pixels
from flow.media.stills.pages import read_page
from flow.models.networks import Networks, load_networks
from flow.models.weights import model_alphabet
from flow.progress.timing import Timer
from flow.stages.profiles import EFFORTS, StillEffort
from flow.stages.stills import read_with
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.store.writer import add_sources

_FULL = EFFORTS["accurate"].stills
_UPRIGHT = replace(_FULL.rules, turns=False, upside_down=0)
VARIANTS: dict[str, StillEffort] = {
    "`accurate`": _FULL,
    "without guides: straight outlines only": replace(_FULL, guides=False),
    "without joining fragments": replace(_FULL, fragments=False),
    "without upward, stacked and upside-down readings": replace(_FULL, rules=_UPRIGHT),
    "without the view of PP-OCRv6's detector": replace(
        _FULL, views=tuple(view for view in _FULL.views if view.detector != "small")
    ),
    "with one view, at one scale": replace(_FULL, views=_FULL.views[:1]),
    "without other crops of doubtful lines": replace(_FULL, crops=()),
    "with only the best reading of each text": replace(_FULL, most_readings=1),
    "with none of these": StillEffort(
        _FULL.views[:1],
        replace(_UPRIGHT, hopeless=0),
        guides=False,
        fragments=False,
        most_readings=1,
    ),
    "`balanced`": EFFORTS["balanced"].stills,
    "`fast`": EFFORTS["fast"].stills,
}


class _Remembering:
    """A network that runs once for each input: the variants share most of their work."""

    def __init__(self, run: Callable[[Pixels], Any]) -> None:
        self._run = run
        self._results: dict[object, Any] = {}

    def mark(self, pixels: Pixels) -> Any:
        key = pixels.shape, hashlib.sha256(pixels.tobytes()).digest()
        if key not in self._results:
            self._results[key] = self._run(pixels)
        return self._results[key]

    def read(self, crops: list[Pixels]) -> list[Any]:
        return [self.mark(crop)[0] for crop in crops]


class _RememberingNetworks:
    def __init__(self, networks: Networks) -> None:
        self.added, self.route = networks.added, networks.route
        self.script_reader, self.quickest = networks.script_reader, networks.quickest
        self.detector = cache(lambda name="ours": _Remembering(networks.detector(name).mark))
        self.recogniser = cache(lambda *kind: _reading(networks.recogniser(*kind)))


def _reading(recogniser: Any) -> _Remembering:
    return _Remembering(lambda crop: recogniser.read([crop]))


def _read(path: Path) -> list[tuple[SourceRecord, LineTable]]:
    """A picture's lines under each variant."""
    cv2.setNumThreads(1)
    settings = Settings()
    networks = cast(Networks, _RememberingNetworks(load_networks(settings.models)))
    pixels = read_page(path, 0, settings.limits)
    record = SourceRecord(str(path), "still", 0, "", "", *pixels.shape[1::-1])
    return [
        (record, LineTable.from_lines(read_with(effort, pixels, networks, Timer())))
        for effort in VARIANTS.values()
    ]


def _mean_precision(store: Path, truth: Path) -> float:
    return 100 * Archive(store).evaluate(truth).map


def run(curved: Path, work: Path) -> None:
    """Print each variant's mAP, through the index."""
    shutil.rmtree(work, ignore_errors=True)
    stores = [work / str(number) for number in range(len(VARIANTS))]
    with Pool(2) as pool:
        pictures = pool.map(_read, sorted((curved / "images").resolve().iterdir()), chunksize=1)
        for store, entries in zip(stores, zip(*pictures, strict=True), strict=True):
            add_sources(store, list(entries), {}, model_alphabet(Settings()))
        found = pool.map(partial(_mean_precision, truth=curved / "truth.tsv"), stores, chunksize=1)
    rows = ([name, f"{figure:.1f}"] for name, figure in zip(VARIANTS, found, strict=True))
    print_table(["Curved text", "mAP"], rows)
