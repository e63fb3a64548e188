"""What Latin and Chinese archives pay for the other scripts, against the same code without them."""

import contextlib
import os
import shutil
from pathlib import Path
from unittest.mock import patch

from benchmarks.commands import index_afresh, print_table
from benchmarks.stills.__main__ import measure_store

_ROOT = Path(__file__).parents[2]


def _archives(data: Path) -> dict[str, tuple[list[Path], Path | None]]:
    """Sources, and their truth if there is one."""
    return {
        "Street View Text": ([data / "svt/test"], data / "svt/test.tsv"),
        "Curved text": ([data / "curved/images"], data / "curved/truth.tsv"),
        "Chinese clips": (sorted((data / "video").glob("*chinese*.mp4")), None),
    }


def without_scripts(folder: Path) -> Path:
    """A copy of the package in which the router has no features to look at, and so never runs."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(_ROOT / "flow", folder / "flow")
    with (folder / "flow/models/networks.py").open("a") as source:
        source.write("TAPS = ()\n")
    return folder


def index_with(tree: Path, sources: list[Path], store: Path, profile: str) -> float:
    """Wall seconds of indexing into a new store, by the package in that folder."""
    with contextlib.chdir(tree), patch.dict(os.environ, PYTHONPATH=str(tree)):
        return index_afresh(sources, store, "--profile", profile)[0]


def run(data: Path, work: Path, profile: str) -> None:
    """Index each archive twice with the router and twice without, and search the stores."""
    data, work, rows = data.resolve(), work.resolve(), []
    trees = {"without": without_scripts(work / "no-router"), "with": _ROOT}
    for tree in trees.values():  # untimed: a first run compiles
        index_with(tree, sorted((data / "svt/train").iterdir())[:2], work / "warm-up", profile)
    for name, (sources, truth) in _archives(data).items():
        seconds = dict.fromkeys(trees, 0.0)
        for kind in (*trees, *reversed(trees)):  # so that a drift in speed favours neither
            seconds[kind] += index_with(trees[kind], sources, work / kind, profile)
        maps = [f"{100 * measure_store(work / k, truth)[0]:.2f}" if truth else "" for k in trees]
        rows.append([name, *maps, f"{seconds['with'] / seconds['without']:.2f}x"])
    print_table([profile, "mAP without", "mAP with", "Indexing time"], rows)
