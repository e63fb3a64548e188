"""Train the quick recogniser: see docs/code/training-quick.md."""

import argparse

from training.command import Command
from training.quick.export import export
from training.quick.fit import fit
from training.quick.samples import Samples


def _parse() -> argparse.Namespace:
    parser = Command("quick", "the recogniser that reads first")
    parser.add_argument("--rounds", type=int, default=460, help="of 512 crops")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    fonts = options.packages / "more", options.packages / "latin"
    parser.begin(options, [options.data / "iiit5k/train.tags", *fonts])
    return options


def main() -> None:
    """Train, and write quick.onnx and its dictionary."""
    options = _parse()
    work = options.work / f"quick-{options.seed}-{options.rounds}"
    for folder in (work, options.output):
        folder.mkdir(parents=True, exist_ok=True)
    samples = Samples(options.data, options.packages)
    export(fit(samples, work, options.seed, options.rounds), options.output)


if __name__ == "__main__":
    main()
