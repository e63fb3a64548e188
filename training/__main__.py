"""Train everything that the word readers ship with: see docs/code/training.md."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

from flow.models.weights import TRAINED
from training.readers import binarizer, semi_markov, word_statistics

Options = argparse.Namespace


def _classifier(name: str, options: Options) -> None:
    from training.readers.classifiers import train_classifier  # only these steps need PyTorch

    fonts = options.packages / "usr" / "share" / "fonts"
    train_classifier(name, options.data, fonts, options.output, options.seed, options.share)


STEPS: dict[str, Callable[[Options], None]] = {
    "ngrams": lambda o: word_statistics.train(
        o.packages / word_statistics.SCOWL, o.output / "english.npz", o.seed
    ),
    "svm": lambda o: _classifier("svm", o),
    "convnet": lambda o: _classifier("convnet", o),
    "semi-markov": lambda o: semi_markov.train(
        o.data, o.output / semi_markov.WEIGHTS.name, o.seed, o.share
    ),
    "binarizer": lambda o: binarizer.train(
        o.data, o.output / binarizer.WEIGHTS.name, o.seed, o.share
    ),
}


def _parse() -> Options:
    parser = argparse.ArgumentParser(
        prog="python -m training", description="Train the weights of the word readers."
    )
    add = parser.add_argument
    add("steps", nargs="*", metavar="STEP", help=f"{', '.join(STEPS)} (default: all)")
    add("--data", type=Path, required=True, help="the folder that holds iiit5k/ and svt/")
    add("--packages", type=Path, required=True, help="where training/packages.txt is unpacked")
    add("--output", type=Path, default=TRAINED, help="default: replace the shipped weights")
    add("--seed", type=int, default=0)
    add("--share", type=float, default=1.0, help="part of the full run, for a trial")
    options = parser.parse_args()
    if unknown := [step for step in options.steps if step not in STEPS]:
        parser.error(f"unknown step '{unknown[0]}': choose from {', '.join(STEPS)}")
    if not 0 < options.share <= 1:
        parser.error("--share must be above 0 and at most 1")
    for needed in ("iiit5k/trainCharBound.mat", "svt/train.xml"):
        if not (options.data / needed).is_file():
            parser.error(f"{options.data / needed}: no such file")
    for needed in ("usr/share/fonts", word_statistics.SCOWL):
        if not (options.packages / needed).is_dir():
            parser.error(f"{options.packages / needed}: no such folder; see docs/code/training.md")
    return options


def main() -> None:
    """Run the steps that were asked for. Each draws its own random numbers from the seed."""
    options = _parse()
    options.output.mkdir(parents=True, exist_ok=True)
    for name, step in STEPS.items():
        if name in options.steps or not options.steps:
            start = time.process_time()
            step(options)
            print(f"{name}: {time.process_time() - start:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
