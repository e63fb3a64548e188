"""Train the quick recogniser: see docs/code/training.md."""

import argparse

import torch

from training.quick.export import export
from training.quick.fit import fit
from training.quick.network import Network
from training.quick.samples import Samples
from training.shared.command import Command


def _parse() -> argparse.Namespace:
    parser = Command("quick", "the recogniser that reads first")
    parser.add_argument(
        "--rounds", type=int, nargs=3, default=[460, 520, 24], help="of 512 crops, in each course"
    )
    options = parser.parse_args()
    if min(options.rounds) < 1:
        parser.error("--rounds must be at least 1")
    fonts = options.packages / "more", options.packages / "latin"
    parser.begin(options, [options.data / "iiit5k/train.tags", *fonts])
    return options


def main() -> None:
    """Train, and write quick.onnx and its dictionary."""
    options = _parse()
    seed, (first, second, third) = options.seed, options.rounds
    work = options.work / f"quick-{seed}-{first}-{second}-{third}"
    for folder in (work, options.output):
        folder.mkdir(parents=True, exist_ok=True)
    samples = Samples(options.data, options.packages)
    torch.manual_seed(seed)
    network = fit(samples, Network(), work / "1.pt", seed, first, 1)
    labelled, samples.real = samples.real, samples.real.with_found(options.data / "scenes/images")
    network = fit(samples, network, work / "2.pt", seed + 1, second, 0.7)
    samples.real, samples.texts.rare = labelled, 0.2
    network = fit(samples, network, work / "3.pt", seed + 2, third, 0.12)
    export(network, options.output)


if __name__ == "__main__":
    main()
