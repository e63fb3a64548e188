"""Train the detector: see docs/code/training-detector.md."""

import argparse
from pathlib import Path
from random import Random

import cv2
import torch

from flow.models.weights import TRAINED
from training.detector.columns import Columns
from training.detector.crops import Crops
from training.detector.export import exported
from training.detector.fit import fit, sample
from training.detector.photos import load_photos
from training.detector.sheets import Sheets


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m training.detector",
        description="Train the network that finds text. Run it again to resume.",
    )
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the folder that holds scenes/ and iiit5k/")
    add("--packages", type=Path, required=True, help="where the scripts' packages are unpacked")
    add("--work", type=Path, required=True, help="folder for labels and checkpoints")
    add("--output", type=Path, default=TRAINED, help="default: replace the shipped weights")
    add("--seed", type=int, default=0)
    add("--steps", type=int, default=10_800)
    options = parser.parse_args()
    if options.steps < 1:
        parser.error("--steps must be at least 1")
    data = (options.data / name for name in ("scenes/words.jsonl", "iiit5k/trainCharBound.mat"))
    for needed in (*data, options.packages / "usr/share/fonts"):
        if not needed.exists():
            parser.error(f"{needed}: no such file or folder; see docs/code/training-detector.md")
    return options


def main() -> None:
    """Label, render, train, and write detector.onnx."""
    options = _parse()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    work = options.work / f"detector-{options.seed}-{options.steps}"
    for folder in (work, options.output):
        folder.mkdir(parents=True, exist_ok=True)
    photos = load_photos(options.data / "scenes", work)
    stocks = (kind(options.packages, Random(options.seed)) for kind in (Sheets, Columns))
    crops = Crops(photos, *stocks, options.data / "iiit5k")
    network = fit(crops, work, options.seed, options.steps)
    model = exported(network, sample(crops, options.seed, 32))
    (options.output / "detector.onnx").write_bytes(model)


if __name__ == "__main__":
    main()
