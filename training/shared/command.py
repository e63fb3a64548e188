"""What the commands that train the indexing networks share."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import cv2
import torch

from flow.models.weights import TRAINED


class Command(argparse.ArgumentParser):
    """The options of `python -m training.NAME`."""

    def __init__(self, name: str, makes: str, resumes: bool = True) -> None:
        description = f"Train {makes}." + " Run it again to resume." * resumes
        super().__init__(f"python -m training.{name}", description=description)
        add = self.add_argument
        add("--data", type=Path, required=True, help="the folder that holds scenes/")
        add("--packages", type=Path, required=True, help="where the fonts are unpacked")
        if resumes:
            add("--work", type=Path, required=True, help="folder for checkpoints and the like")
        add("--output", type=Path, default=TRAINED, help="default: replace the shipped weights")
        add("--seed", type=int, default=0)
        add("--threads", type=int, choices=range(1, 65), default=1, metavar="N", help="PyTorch's")

    def begin(self, options: argparse.Namespace, inputs: Iterable[Path]) -> None:
        """Check that the common inputs and these exist, and limit the libraries' threads."""
        common = options.data / "scenes/words.jsonl", options.packages / "usr/share/fonts"
        for needed in (*common, *inputs):
            if not needed.exists():
                self.error(f"{needed}: no such file or folder; see docs/code/training.md")
        torch.set_num_threads(options.threads)
        torch.set_flush_denormal(True)  # gradients are full of them, and they are slow
        cv2.setNumThreads(1)
