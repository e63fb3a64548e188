"""Train the router and the reader of scripts: see docs/code/training-scripts.md."""

import argparse
import zlib
from pathlib import Path

import cv2
import torch

from flow.models.weights import TRAINED
from training.scripts.export import export_reader, export_router
from training.scripts.fit import fit
from training.scripts.networks import Reader, Router
from training.scripts.shards import SHARD, make_shards
from training.scripts.table import SCRIPTS


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m training.scripts",
        description="Train the router and the reader of scripts. Run it again to resume.",
    )
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the folder that holds scenes/")
    add("--packages", type=Path, required=True, help="where packages.txt is unpacked")
    add("--work", type=Path, required=True, help="folder for shards and checkpoints")
    add("--output", type=Path, default=TRAINED, help="default: replace the shipped weights")
    add("--seed", type=int, default=0)
    add("--shards", type=int, default=24, help=f"of {SHARD:,} lines each")
    add("--epochs", type=int, default=3)
    options = parser.parse_args()
    if min(options.shards, options.epochs) < 1:
        parser.error("--shards and --epochs must be at least 1")
    for needed in (options.data / "scenes/words.jsonl", options.packages / "usr/share/fonts"):
        if not needed.exists():
            parser.error(f"{needed}: no such file or folder; see docs/code/training-scripts.md")
    return options


def main() -> None:
    """Render, then train each network and write its files."""
    options = _parse()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    # Shards and checkpoints of another seed or table must never be taken up.
    work = options.work / f"{options.seed}-{zlib.crc32(repr(SCRIPTS).encode()):08x}"
    for folder in (work, options.output):
        folder.mkdir(parents=True, exist_ok=True)
    make_shards(options.data / "scenes", options.packages, work, options.seed, options.shards)
    for kind, export in ((Router, export_router), (Reader, export_reader)):
        export(fit(kind, work, options.seed, options.shards, options.epochs), options.output)


if __name__ == "__main__":
    main()
