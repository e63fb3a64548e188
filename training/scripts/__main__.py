"""Train the router and the reader of scripts: see docs/code/training.md."""

import argparse
import zlib
from functools import partial
from pathlib import Path

from training.rendering.backgrounds import Backgrounds
from training.rendering.fonts import find_fonts, more_fonts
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
from training.scripts.things import Things
from training.shared.command import Command


def _parse() -> argparse.Namespace:
    parser = Command("scripts", "the router and the reader of scripts")
    add = parser.add_argument
    add("--shards", type=int, nargs=2, default=(24, 20), metavar="N", help="of each stage")
    add("--epochs", type=int, nargs=2, default=(3, 2), metavar="N", help="of each stage")
    add("--first", type=Path, help="a folder of weights that stand in for the first stage")
    options = parser.parse_args()
    if min(*options.shards, *options.epochs) < 1:
        parser.error("--shards and --epochs must be at least 1")
    first = [options.first / "scripts.json"] if options.first else []
    parser.begin(options, [options.packages / "more", *first])
    return options


def _signs(scenes: Path, packages: Path) -> Sampler:
    return Sampler(Writer(packages, find_fonts(packages / "usr/share")), Backgrounds(scenes, 2))


def _mixture(scenes: Path, packages: Path) -> Sampler:
    backgrounds, writer = Backgrounds(scenes), Writer(packages, more_fonts(packages), varied=True)
    return Mixture(writer, backgrounds, Photos(scenes), Things(backgrounds, writer.icons))


def _run(stage: Stage, seed: int, start: Path | None, work: Path) -> Path:
    """Render, then train each network, anew or from the weights in `start`, and write its files."""
    work.mkdir(parents=True, exist_ok=True)
    make_shards(stage, work, seed)
    for kind, export in ((Router, export_router), (Reader, export_reader)):
        network = restored(kind, start) if start else untrained(kind, work, seed)
        export(fit(network, stage, work, seed), work)
    return work


def main() -> None:
    """Train on signs, and go on with captions, real crops and things among them."""
    options = _parse()
    seed, inputs = options.seed, (options.data / "scenes", options.packages)
    signs, mixture = partial(_signs, *inputs), partial(_mixture, *inputs)
    first, second = map(
        Stage, (signs, mixture), (8000, 6000), options.shards, options.epochs, (4e-3, 2.5e-3)
    )
    # Shards and checkpoints of another seed, table or start must never be taken up.
    work = options.work / f"{seed}-{zlib.crc32(repr(SCRIPTS).encode()):08x}"
    start = options.first or _run(first, seed, None, work / "first")
    work /= f"second-{zlib.crc32((start / 'script-classes.npz').read_bytes()):08x}"
    last = _run(second, seed, start, work)
    options.output.mkdir(parents=True, exist_ok=True)
    export_router(blended(Router, last, start, 0.7), options.output)
    export_reader(blended(Reader, last, start, 0.25), options.output)


if __name__ == "__main__":
    main()
