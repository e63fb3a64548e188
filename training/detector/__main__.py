"""Train the detector: see docs/code/training.md."""

import argparse
from dataclasses import replace
from random import Random

from training.detector.columns import Columns
from training.detector.crops import Crops
from training.detector.export import exported
from training.detector.fit import fit, sample
from training.detector.network import DESIGNS
from training.detector.photos import load_photos
from training.detector.sheets import Sheets
from training.shared.command import Command


def _parse() -> argparse.Namespace:
    parser = Command("detector", "the network that finds text")
    parser.add_argument("--design", choices=DESIGNS, default="detector")
    parser.add_argument("--steps", type=int, help="default: the design's")
    options = parser.parse_args()
    if options.steps is not None and options.steps < 1:
        parser.error("--steps must be at least 1")
    parser.begin(options, [options.data / "iiit5k/trainCharBound.mat"])
    return options


def main() -> None:
    """Label, render, train, and write the design's ONNX file."""
    options = _parse()
    design = replace(DESIGNS[options.design], steps=options.steps or DESIGNS[options.design].steps)
    work = options.work / f"{options.design}-{options.seed}-{design.steps}"
    for folder in (work, options.output):
        folder.mkdir(parents=True, exist_ok=True)
    photos = load_photos(options.data / "scenes", work)
    stocks = (kind(options.packages, Random(options.seed)) for kind in (Sheets, Columns))
    crops = Crops(photos, *stocks, options.data / "iiit5k")
    network = fit(design, crops, work, options.seed)
    model = exported(network, sample(crops, options.seed, 32))
    (options.output / f"{options.design}.onnx").write_bytes(model)


if __name__ == "__main__":
    main()
