"""The training loop. It saves its state now and then, and goes on from there."""

import time
from collections.abc import Callable
from pathlib import Path
from random import Random

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from training.detector.crops import Crops
from training.detector.network import Design, Network
from training.detector.photos import Photo
from training.detector.targets import Batch, batch_of, losses
from training.detector.transplant import transplant
from training.shared.checkpoints import restore, save
from training.shared.muon import Muon

_SHAPES = ((6, 192), (6, 192), (2, 320))  # crops in a batch, and their side, in turn
_SAVE_EVERY = 150
_WARM_STEPS = 150
_LATE_STEPS = 1350  # in each late round


def sample(crops: Crops, seed: int, count: int) -> Tensor:
    """Inputs on which to measure the network's inner values."""
    return _batch(crops.crop, f"{seed} sample", count, 256).pixels


def fit(design: Design, crops: Crops, work: Path, seed: int) -> Network:
    """The mean of the network over its last few hundred steps."""
    torch.manual_seed(seed)
    network = Network(design).to(memory_format=torch.channels_last)
    checkpoint, steps = work / "net.pt", design.steps
    if not checkpoint.exists():
        transplant(network, design.origin, sample(crops, seed, 128))
    mean = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.98))
    optimisers = _optimisers(network)
    rates = [optimiser.param_groups[0]["lr"] for optimiser in optimisers]
    parts = [network, mean, *optimisers]
    done = restore(parts, checkpoint)
    total = torch.zeros(3)
    for step in range(done + 1, steps + design.late_rounds * _LATE_STEPS + 1):
        for early in (network.stem, network.stages[0]):
            early.requires_grad_(step <= design.early_steps)
        make = crops.crop if step <= steps else crops.late_crop
        batch = _batch(make, f"{seed} {step}", *_SHAPES[step % len(_SHAPES)])
        loss = losses(network(batch.pixels), batch)
        loss.sum().backward()
        total += loss.detach()
        if step % len(_SHAPES) == 0:  # an update costs half as much as a batch
            nn.utils.clip_grad_norm_(network.parameters(), 8, foreach=True)
            for optimiser, rate in zip(optimisers, rates, strict=True):
                optimiser.param_groups[0]["lr"] = rate * _pace(step, steps)
                optimiser.step()
            network.zero_grad()
            mean.update_parameters(network)
        if step % _SAVE_EVERY == 0:
            save([step, *(part.state_dict() for part in parts)], checkpoint)
            means = ", ".join(f"{value:.3f}" for value in total / _SAVE_EVERY)
            print(f"step {step}, {time.process_time():.0f} s: {means}", flush=True)
            total.zero_()
    return mean.module


def _pace(step: int, steps: int) -> float:
    """The share of the learning rates. Each late round has a smaller rise and fall of its own."""
    if step > steps:
        late = (step - steps - 1) % _LATE_STEPS + 1
        return 0.4 * min(late / 60, 1.02 - late / _LATE_STEPS)
    return min(1, step / _WARM_STEPS, 0.02 + (steps - step) / (0.6 * steps))


def _batch(make: Callable[[Random, int], Photo], seed: str, count: int, side: int) -> Batch:
    rng = Random(seed)
    return batch_of([make(rng, side) for _ in range(count)])


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """The neck is new and learns fast. The widest layers are too dear for Muon."""
    left = dict(network.named_parameters())

    def take(*beginnings: str, pointwise: bool) -> list[Tensor]:
        names = [name for name in left if name.startswith(beginnings)]
        return [left.pop(n) for n in names if not pointwise or left[n].shape[2:] == (1, 1)]

    def adam(weights: list[Tensor], rate: float) -> torch.optim.Optimizer:
        return torch.optim.Adam(weights, rate, (0.9, 0.99), foreach=True)

    return [
        adam(take("stages.3", pointwise=True), 2e-4),
        Muon(take("stages", pointwise=True), 1.2e-3, decay=0.01),
        adam(take("levels.0.narrow", pointwise=False), 2e-3),
        Muon(take("levels", pointwise=True), 4e-3, decay=0.02),
        adam(take("levels", pointwise=False), 2e-3),
        adam(take("stem.1.weight", pointwise=False), 2e-4),
        adam(list(left.values()), 8e-4),
    ]
