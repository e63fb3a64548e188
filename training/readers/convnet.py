"""Trains the character ConvNet and exports it."""

import warnings
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from flow.readers.shared.classifiers import convnet
from flow.readers.shared.classifiers.convnet import POINTS, STRIDE_X, sampling_points
from flow.readers.shared.classifiers.strips import CLASSES, GARBAGE, HEIGHT, ROWS, aspects
from training.readers.labels import UNCLEAR, aspect_statistics, labelled_columns, labelled_windows
from training.readers.samples import Samples
from training.shared.muon import Muon

STEPS = 2600
_CHANNELS, _HIDDEN = 64, 160
# A batch is two sheets of four rows of samples. Stacked so, the network cannot count on what lies
# above and below a strip, and works in a whole picture as well as in a crop.
_SHEETS, _STACK, _WIDTH = 2, 4, 448
_COLUMNS = _WIDTH // STRIDE_X


def _layer(convolution: nn.Conv2d, pool: tuple[int, int] | None = None) -> nn.Sequential:
    pooling = [nn.MaxPool2d(pool)] if pool else []
    return nn.Sequential(
        convolution, *pooling, nn.BatchNorm2d(convolution.out_channels), nn.ReLU(inplace=True)
    )


class Network(nn.Module):
    """Shared convolutions, a head for windows with borders, and one for every position."""

    def __init__(self) -> None:
        super().__init__()
        self.trunk = nn.Sequential(
            _layer(nn.Conv2d(1, 16, 6, 2, 2, bias=False)),
            _layer(nn.Conv2d(16, 40, 3, padding=1, bias=False), (2, 2)),
            _layer(nn.Conv2d(40, 64, 3, padding=1, bias=False), (2, 1)),
            _layer(nn.Conv2d(64, _CHANNELS, 3, padding=1, bias=False)),
        )
        self.hidden = nn.Linear(ROWS * POINTS * _CHANNELS, _HIDDEN)
        self.width = nn.Parameter(torch.randn(_HIDDEN))
        self.output = nn.Linear(_HIDDEN, CLASSES)
        self.sliding = nn.Conv2d(_CHANNELS, 96, (ROWS, 3), stride=(ROWS, 1), padding=(0, 1))
        self.sliding_output = nn.Conv2d(96, CLASSES, 1)

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        """What is exported: features and probabilities, channels last."""
        features = self.trunk(image)
        hidden = functional.conv2d(features, self.sliding.weight, self.sliding.bias, padding=(0, 1))
        logits = self.sliding_output(hidden.relu())
        return features.permute(0, 2, 3, 1), logits.permute(0, 2, 3, 1).softmax(dim=3)

    def logits(self, batch: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """(windows, CLASSES) and (columns, CLASSES) logits of a batch."""
        maps = self.trunk(batch["image"].contiguous(memory_format=torch.channels_last))
        features = maps.permute(0, 2, 3, 1).reshape(-1, _CHANNELS)
        index, share = batch["index"].flatten(), batch["share"].reshape(-1, 1)
        sampled = features.index_select(0, index).lerp(features.index_select(0, index + 1), share)
        hidden = self.hidden(sampled.reshape(-1, self.hidden.in_features))
        windows = self.output((hidden + batch["aspects"][:, None] * self.width).relu())
        columns = self.sliding_output(self.sliding(maps).relu())
        return windows, columns.permute(0, 2, 3, 1).reshape(-1, CLASSES)


def _batch(samples: Samples, rng: Generator) -> dict[str, Tensor]:
    """Fill the sheets with samples, side by side; the last of each row is cut short."""
    image = np.zeros((_SHEETS * _STACK, HEIGHT, _WIDTH), np.float32)
    columns = np.full((len(image), _COLUMNS), UNCLEAR)
    parts = []
    for row in range(len(image)):
        x = 0
        while x < _WIDTH - 24:
            sample = samples.draw(rng, aligned=False)
            width = min(sample.strip.shape[1], _WIDTH - x)
            image[row, :, x : x + width] = sample.strip[:, :width]
            first, count = x // STRIDE_X, width // STRIDE_X
            columns[row, first : first + count] = labelled_columns(sample, count)
            windows, labels = labelled_windows(sample, rng)
            inside = windows[:, 1].mean(axis=1) < width + 3
            index, share = sampling_points(windows[inside] + x, _COLUMNS)
            index += row * ROWS * _COLUMNS
            parts.append((index, share, aspects(windows[inside]), labels[inside]))
            x += (count + int(rng.integers(1, 3))) * STRIDE_X
    joined = map(np.concatenate, zip(*parts, strict=True))
    batch = dict(zip(("index", "share", "aspects", "labels"), joined, strict=True))
    batch |= {"image": image.reshape(_SHEETS, 1, -1, _WIDTH), "columns": columns.ravel()}
    return {name: torch.from_numpy(array) for name, array in batch.items()}


def train_convnet(samples: Samples, rng: Generator, folder: Path, share: float) -> None:
    """Train for `share` of the full number of steps, every batch a fresh one; save the result."""
    steps = max(10, round(STEPS * share))
    network = Network().to(memory_format=torch.channels_last)
    inner = [layer[0].weight for layer in network.trunk[1:]]
    inner += [network.hidden.weight, network.sliding.weight]
    rest = [p for p in network.parameters() if all(p is not q for q in inner)]
    optimisers = [Muon(inner, 0.005, 0.06), torch.optim.AdamW(rest, 0.005, (0.9, 0.98), 1e-8, 0.01)]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(o, lambda s: min((s + 1) / 20, 1, 1.4 * (1 - s / steps)))
        for o in optimisers
    ]
    ratios, labels, right = [], [], []
    for step in range(1, steps + 1):
        batch = _batch(samples, rng)
        windows, columns = network.logits(batch)
        loss = functional.cross_entropy(windows, batch["labels"], label_smoothing=0.01)
        loss += 0.7 * functional.cross_entropy(columns, batch["columns"], ignore_index=UNCLEAR)
        network.zero_grad()
        loss.backward()
        for part in (*optimisers, *schedules):
            part.step()
        ratios.append(batch["aspects"].numpy())
        labels.append(batch["labels"].numpy())
        guesses = windows[:, :GARBAGE].argmax(dim=1).numpy()
        right.append((guesses == labels[-1])[labels[-1] != GARBAGE].mean())
        if step % 250 == 0 or step == steps:
            print(f"convnet {step}/{steps}: {np.mean(right[-50:]):.1%} of characters", flush=True)
    _export(network, aspect_statistics(np.concatenate(ratios), np.concatenate(labels)), folder)


def _export(network: Network, statistics: np.ndarray, folder: Path) -> None:
    head = {
        "hidden": network.hidden.weight.T,
        "hidden_bias": network.hidden.bias,
        "width": network.width,
        "output": network.output.weight.T,
        "output_bias": network.output.bias,
    }
    arrays = {name: tensor.detach().contiguous().numpy() for name, tensor in head.items()}
    np.savez(folder / convnet.HEAD_WEIGHTS.name, aspects=statistics, **arrays)
    with warnings.catch_warnings():
        # The newer exporter needs another package, and writes source paths into the file.
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.onnx.export(
            network.eval(),
            (torch.zeros(1, 1, HEIGHT, 64),),
            folder / convnet.WEIGHTS.name,
            input_names=["image"],
            output_names=["features", "probabilities"],
            dynamic_axes={
                "image": {2: "height", 3: "width"},
                "features": {1: "rows", 2: "columns"},
                "probabilities": {1: "strips", 2: "columns"},
            },
            opset_version=17,
            dynamo=False,
        )
