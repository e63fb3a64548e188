"""The training steps that make the two character classifiers."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
import torch

from training.readers.convnet import train_convnet
from training.readers.samples import Samples
from training.readers.scenes import Scenes
from training.readers.svm import train_svm
from training.readers.words import Typesetter, photographed_words

_TRAINERS = {"svm": train_svm, "convnet": train_convnet}

HELD_OUT = 10
"""Every tenth photographed word is kept out of training, for tuning the readers."""


@cache
def _samples(data: Path, fonts: Path) -> Samples:
    words = [word for n, word in enumerate(photographed_words(data / "iiit5k")) if n % HELD_OUT]
    typesetter = Typesetter(fonts, words)
    print(f"{len(typesetter.fonts)} fonts, {len(words)} photographed words", flush=True)
    return Samples(typesetter, words, Scenes(data / "svt"))


def train_classifier(
    name: str, data: Path, fonts: Path, folder: Path, seed: int, share: float
) -> None:
    """Train "svm" or "convnet" into `folder`. One thread keeps the sums in a fixed order."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    torch.manual_seed(seed)
    _TRAINERS[name](_samples(data, fonts), np.random.default_rng(seed), folder, share)
