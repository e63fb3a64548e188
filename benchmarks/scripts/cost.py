"""What Latin and Chinese archives pay for the other scripts, against a checkout without them."""

import contextlib
import os
from pathlib import Path
from unittest.mock import patch

from benchmarks.commands import index_afresh, print_table
from benchmarks.stills.__main__ import measure_store


def _archives(data: Path) -> dict[str, tuple[list[Path], Path | None]]:
    """Sources, and their truth if there is one."""
    return {
        "Street View Text": ([data / "svt/test"], data / "svt/test.tsv"),
        "Curved text": ([data / "curved/images"], data / "curved/truth.tsv"),
        "Chinese clips": (sorted((data / "video").glob("*chinese*.mp4")), None),
    }


def run(data: Path, before: Path, work: Path, profile: str) -> None:
    """Index each archive with both checkouts in turn, and search both stores with this one."""
    rows, trees = [], (before.resolve(), Path(__file__).parents[2])
    for name, (sources, truth) in _archives(data.resolve()).items():
        seconds, precisions, store = [], [], work.resolve() / "cost"
        for tree in trees:
            with contextlib.chdir(tree), patch.dict(os.environ, PYTHONPATH=str(tree)):
                seconds.append(index_afresh(sources, store, "--profile", profile)[0])
            precisions.append(f"{100 * measure_store(store, truth)[0]:.2f}" if truth else "")
        rows.append([name, *precisions, f"{seconds[1] / seconds[0]:.2f}x"])
    print_table([profile, "mAP without", "mAP with", "Indexing time"], rows)
