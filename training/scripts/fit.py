"""The training loop. It saves its state after every shard, and goes on from there."""

import time
from collections import defaultdict
from pathlib import Path
from random import Random

import torch
from torch import nn

from training.scripts.networks import Reader, Router
from training.scripts.shards import Stage, batches, shard_path
from training.shared.checkpoints import restore, save
from training.shared.muon import Muon

_COLUMNS = 6400  # in a batch: about 128 lines


def _optimisers(network: nn.Module, rate: float) -> list[torch.optim.Optimizer]:
    named = dict(network.named_parameters())
    hidden = [name for name, p in named.items() if name.startswith("trunk") and p.ndim == 2]
    muon = Muon([named.pop(name) for name in hidden], rate, decay=0.1)
    return [muon, torch.optim.AdamW(named.values(), rate, (0.9, 0.98), weight_decay=0, fused=True)]


@torch.no_grad()
def validate(network: Reader | Router, work: Path) -> str:
    """The mean losses on shard 0, which is never trained on."""
    sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for batch in batches(shard_path(work, 0), Random(0), _COLUMNS, network.wanted):
        for name, (loss, weight) in network.losses(batch).items():
            sums[name][0] += float(loss) * weight
            sums[name][1] += weight
    return ", ".join(f"{name} {total / weight:.3f}" for name, (total, weight) in sums.items())


def untrained(kind: type[Reader | Router], work: Path, seed: int) -> Reader | Router:
    """A new network, for features such as those of the first shard."""
    torch.manual_seed(seed)
    network = kind()
    first = next(batches(shard_path(work, 1), Random(seed), 4 * _COLUMNS, network.wanted))
    network.trunk.standardise(first.features)
    return network


def fit(network: Reader | Router, stage: Stage, work: Path, seed: int) -> Reader | Router:
    """Train a network on a stage's shards, from 1 on."""
    name, shards, epochs = type(network).__name__.lower(), stage.shards, stage.epochs
    optimisers = _optimisers(network, stage.rate)
    checkpoint = work / f"{name}-{shards}x{epochs}.pt"
    done = restore([network, *optimisers], checkpoint)
    # Without bfloat16 in hardware, emulating it would be many times slower than float32.
    halves = torch.cpu._is_avx512_bf16_supported()
    turns = shards * epochs
    for turn in range(done, turns):
        path, total = shard_path(work, 1 + turn % shards), 0.0
        for step, batch in enumerate(
            batches(path, Random(f"{seed} {turn}"), _COLUMNS, network.wanted), 1
        ):
            warm, left = 1 if turn else step / 30, 1 - (turn + min(step / 60, 0.9)) / turns
            with torch.autocast("cpu", torch.bfloat16, enabled=halves):
                loss = sum(loss * weight for loss, weight in network.losses(batch).values())
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), 5)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = stage.rate * min(1, warm, left / 0.7)
                with torch.autocast("cpu", torch.bfloat16, enabled=halves):
                    optimiser.step()
            network.zero_grad()
            total += loss.item()
        save([turn + 1, *(part.state_dict() for part in [network, *optimisers])], checkpoint)
        report = f"{name} {turn + 1} of {turns}, {time.process_time():.0f} s: {total / step:.3f}"
        if (turn + 1) % shards == 0:
            with torch.autocast("cpu", torch.bfloat16, enabled=halves):
                report += f"; validation: {validate(network, work)}"
        print(report, flush=True)
    return network.eval()
