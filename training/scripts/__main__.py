"""Train the router and the reader of scripts: see docs/code/training-scripts.md."""

import argparse
import zlib
from functools import cache, partial
from pathlib import Path

import cv2
import torch

from flow.models.weights import TRAINED
from training.rendering.backgrounds import Backgrounds
from training.rendering.fonts import find_fonts
from training.scripts.export import export_reader, export_router
from training.scripts.fit import fit, untrained
from training.scripts.lines import Writer
from training.scripts.mixture import Mixture
from training.scripts.networks import Reader, Router
from training.scripts.photos import Photos
from training.scripts.restore import blended, restored
from training.scripts.samples import Sampler
from training.scripts.shards import Stage, make_shards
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
    add("--shards", type=int, nargs=3, default=(24, 7, 5), metavar="N", help="of each stage")
    add("--epochs", type=int, nargs=3, default=(3, 3, 1), metavar="N", help="of each stage")
    add("--first", type=Path, help="a folder of weights that stand in for the first stage")
    options = parser.parse_args()
    if min(*options.shards, *options.epochs) < 1:
        parser.error("--shards and --epochs must be at least 1")
    inputs = [options.packages / name for name in ("usr/share/fonts", "more")]
    inputs += [options.first / "scripts.json"] if options.first else []
    for needed in (options.data / "scenes/words.jsonl", *inputs):
        if not needed.exists():
            parser.error(f"{needed}: no such file or folder; see docs/code/training-scripts.md")
    return options


def _signs(scenes: Path, packages: Path) -> Sampler:
    return Sampler(Writer(packages, find_fonts(packages / "usr/share")), Backgrounds(scenes, 2))


@cache
def _mixture(scenes: Path, packages: Path) -> Sampler:
    fonts = find_fonts(packages / "usr/share") + find_fonts(packages / "more")
    fonts += find_fonts(packages / "more", "*.woff")
    return Mixture(Writer(packages, fonts, varied=True), Backgrounds(scenes, 2), Photos(scenes))


def _run(stage: Stage, seed: int, start: Path | None, work: Path) -> Path:
    """Render, then train each network, anew or from the weights in `start`, and write its files."""
    work.mkdir(parents=True, exist_ok=True)
    make_shards(stage, work, seed)
    for kind, export in ((Router, export_router), (Reader, export_reader)):
        network = restored(kind, start) if start else untrained(kind, work, seed)
        export(fit(network, stage, work, seed), work)
    return work


def main() -> None:
    """Train on signs, go on with captions and real crops among them, and end on unseen lines."""
    options = _parse()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # CTC's gradients are full of them, and they are slow
    cv2.setNumThreads(1)
    seed, inputs = options.seed, (options.data / "scenes", options.packages)
    signs, mixture = partial(_signs, *inputs), partial(_mixture, *inputs)
    first, second, third = map(
        Stage,
        (signs, mixture, mixture),
        (8000, 6000, 6000),
        options.shards,
        options.epochs,
        (4e-3, 2e-3, 8e-4),
    )
    # Shards and checkpoints of another seed, table or start must never be taken up.
    work = options.work / f"{seed}-{zlib.crc32(repr(SCRIPTS).encode()):08x}"
    start = options.first or _run(first, seed, None, work / "first")
    work /= f"second-{zlib.crc32((start / 'script-classes.npz').read_bytes()):08x}"
    middle, work = _run(second, seed, start, work), work / f"{second.shards}x{second.epochs}"
    last = _run(third, seed + 1, middle, work)
    options.output.mkdir(parents=True, exist_ok=True)
    export_router(blended(Router, last, start, 0.7), options.output)
    export_reader(blended(Reader, last, start, 0.25), options.output)


if __name__ == "__main__":
    main()
