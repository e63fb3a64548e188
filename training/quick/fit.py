"""The training loop. It saves its state now and then, and goes on from there."""

import time
from itertools import groupby
from pathlib import Path
from random import Random

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from training.quick.losses import losses
from training.quick.network import Network
from training.quick.samples import Sample, Samples
from training.shared.checkpoints import restore, save
from training.shared.muon import Muon

_ROUND = 512  # crops that are drawn together, and sorted by width
_PIXELS = 3600  # of width, in a batch
_BATCHES = 3  # to an update
_RATE = 3.5e-3
_SAVE_EVERY = 20
_WEIGHTS = torch.tensor([1.0, 1.0, 1.5])


def fit(
    samples: Samples, network: Network, checkpoint: Path, seed: int, rounds: int, boldness: float
) -> Network:
    """The mean of the network over its last hundred or so updates. `boldness` scales the rate."""
    network = network.to(memory_format=torch.channels_last)
    mean = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.9))
    optimisers = _optimisers(network)
    parts, total = [network, mean, *optimisers], torch.zeros(3)
    for turn in range(restore(parts, checkpoint) + 1, rounds + 1):
        for group in (group for optimiser in optimisers for group in optimiser.param_groups):
            group["lr"] = boldness * group["rate"] * min(turn / 3, 1.02 - turn / rounds)
        batches = _batches(samples, Random(f"{seed} {turn}"))
        for number, batch in enumerate(batches, 1):
            loss = losses(network, batch)
            (loss @ _WEIGHTS / 64).backward()
            total += loss.detach()
            if (len(batches) - number) % _BATCHES == 0 and number >= _BATCHES:
                nn.utils.clip_grad_norm_(network.parameters(), 10, foreach=True)
                for optimiser in optimisers:
                    optimiser.step()
                network.zero_grad()
        mean.update_parameters(network)
        if turn % _SAVE_EVERY == 0 or turn == rounds:
            save([turn, *(part.state_dict() for part in parts)], checkpoint)
            means = ", ".join(f"{value:.3f}" for value in total / _SAVE_EVERY / _ROUND)
            print(f"round {turn}, {time.process_time():.0f} s: {means}", flush=True)
            total.zero_()
    return mean.module


def _batches(samples: Samples, rng: Random) -> list[list[Sample]]:
    drawn = sorted(samples.draw(rng, _ROUND), key=lambda each: each.crop.shape[1])
    batches = []
    for width, group in groupby(drawn, lambda each: each.crop.shape[1]):
        same = list(group)
        count = max(1, round(len(same) * width / _PIXELS))
        batches += [same[first::count] for first in range(count)]
    rng.shuffle(batches)
    return batches


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Each tensor learns in proportion to its size, since those differ a hundredfold."""

    def size(values: Tensor) -> float:
        return float(values.detach().square().mean().sqrt())

    optimisers: list[torch.optim.Optimizer] = []
    groups = [{"params": [*network.votes.parameters(), network.rows], "rate": 3e-3}]
    for conv in network.convs:
        rate = _RATE * size(conv.weight)
        if min(conv.weight.flatten(1).shape) >= 48 and conv is not network.convs[-1]:
            optimisers.append(Muon([conv.weight], rate, decay=0))
            optimisers[-1].param_groups[0]["rate"] = rate
        else:
            groups.append({"params": [conv.weight], "rate": rate / 2})
        groups.append({"params": [conv.bias], "rate": 0.15 * _RATE * max(size(conv.bias), 0.1)})
    return [*optimisers, torch.optim.Adam(groups, betas=(0.9, 0.99), foreach=True)]
