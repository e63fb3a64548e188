"""Trains the one-against-all linear SVMs on mapped HOG, and calibrates them."""

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch.nn import functional

from flow.readers.shared.classifiers import hog
from flow.readers.shared.classifiers.strips import CLASSES, GARBAGE, Floats, aspects
from training.readers.labels import Labels, aspect_statistics, labelled_windows
from training.readers.samples import Samples

STEPS = 1200
_WORDS_A_STEP = 16
_PENALTY = 2e-5
_POSITIVE_WEIGHT = 4.0  # a character's SVM sees about a hundred negatives for each positive


def train_svm(samples: Samples, rng: Generator, folder: Path, share: float) -> None:
    """Minimise the squared hinge loss for `share` of the full number of steps; save the result."""
    steps = max(10, round(STEPS * share))
    mean = _batch(samples, rng, 100)[0].mean(dim=0)
    model = torch.nn.Linear(hog.FEATURES, CLASSES)
    torch.nn.init.constant_(model.bias, -1)
    optimiser = torch.optim.Adam(model.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.012, steps, pct_start=0.15)
    for _ in range(steps):
        features, labels, _ = _batch(samples, rng, _WORDS_A_STEP)
        own = functional.one_hot(torch.from_numpy(labels), CLASSES).float()
        losses = functional.relu(1 - (2 * own - 1) * model(features.sub_(mean))) ** 2
        own[:, GARBAGE] = 0
        loss = (losses * (1 + own * (_POSITIVE_WEIGHT - 1))).sum(dim=1).mean()
        optimiser.zero_grad()
        (loss + _PENALTY * model.weight.square().sum()).backward()
        optimiser.step()
        schedule.step()
    features, labels, ratios = _batch(samples, rng, steps // 2 + 50)
    with torch.no_grad():
        margins = model(features.sub_(mean))
        weights, bias = model.weight.T.numpy(), (model.bias - model.weight @ mean).numpy()
    right = margins[:, :GARBAGE].argmax(dim=1).numpy() == labels
    print(f"svm: {right[labels != GARBAGE].mean():.1%} of fresh characters right", flush=True)
    np.savez(
        folder / hog.WEIGHTS.name,
        weights=weights.astype(np.float16),
        bias=bias,
        platt=_fit_platt(margins, labels),
        aspects=aspect_statistics(ratios, labels),
    )


def _batch(samples: Samples, rng: Generator, words: int) -> tuple[torch.Tensor, Labels, Floats]:
    """Features, labels and aspect ratios of the windows of some fresh samples."""
    parts = []
    for _ in range(words):
        sample = samples.draw(rng, aligned=True)
        windows, labels = labelled_windows(sample, rng)
        parts.append((hog.describe(sample.strip, windows), labels, aspects(windows)))
    features, labels, ratios = map(np.concatenate, zip(*parts, strict=True))
    return torch.from_numpy(features), labels, ratios


def _fit_platt(margins: torch.Tensor, labels: Labels) -> Floats:
    """(2, CLASSES) slope and offset of each SVM's sigmoid, fitted to Platt's softened targets."""
    own = functional.one_hot(torch.from_numpy(labels), CLASSES).float()
    positives = own.sum(dim=0)
    targets = own * (positives + 1) / (positives + 2) + (1 - own) / (len(own) - positives + 2)
    sigmoid = torch.tensor([[3.0] * CLASSES, [0.0] * CLASSES], requires_grad=True)
    optimiser = torch.optim.Adam([sigmoid], 0.05)
    for _ in range(150):
        optimiser.zero_grad()
        logits = margins * sigmoid[0] + sigmoid[1]
        functional.binary_cross_entropy_with_logits(logits, targets, reduction="sum").backward()
        optimiser.step()
    return sigmoid.detach().numpy()
