"""Samples as the frozen backbone sees them, computed once and kept on disk for every epoch."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from random import Random

import numpy as np
import onnx
import onnxruntime as ort
import torch
from torch import Tensor

from flow.config.models import ModelSettings
from flow.models.onnx_graph import Graph
from flow.models.trim import TAPS, trimmed
from flow.models.weights import model_path
from training.scripts.samples import Sample, Sampler
from training.shared.checkpoints import save


@dataclass(frozen=True)
class Stage:
    """One run of training."""

    sampler: Callable[[], Sampler]
    lines: int
    """In a shard: about 60 of the reader's batches."""
    shards: int
    epochs: int
    rate: float


class _Backbone:
    """The tiny recogniser as indexing runs it, without its own head."""

    def __init__(self) -> None:
        stock = model_path(ModelSettings(), "recogniser", "tiny").read_bytes()
        model = onnx.load_from_string(trimmed(Graph(stock), taps=TAPS))
        graph = model.graph
        del graph.output[0], graph.node[[n.output[0] for n in graph.node].index(TAPS[-1]) + 1 :]
        options = ort.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        self._session = ort.InferenceSession(model.SerializeToString(), options)

    def features(self, samples: list[Sample]) -> list[Tensor]:
        """(columns, features) of each of some crops of one width."""
        parts = []
        for first in range(0, len(samples), 4):
            crops = np.stack([sample.crop for sample in samples[first : first + 4]])
            batch = crops.transpose(0, 3, 1, 2)[:, ::-1] * np.float32(2 / 255) - 1
            taps = self._session.run(None, {"x": np.ascontiguousarray(batch)})
            parts.extend(torch.cat([torch.from_numpy(t).flatten(1, 2).mT for t in taps], 2))
        return parts


def _stack(backbone: _Backbone, samples: list[Sample]) -> dict:
    features = backbone.features(samples)
    scale = torch.stack([one.abs().amax(0) for one in features]).amax(0).clamp(1e-3) / 127
    return {
        "features": torch.stack([(one / scale).round_().to(torch.int8) for one in features]),
        "scale": scale,
        "scripts": torch.tensor([sample.script for sample in samples]),
        "poses": torch.tensor([sample.pose for sample in samples]),
        "labels": [sample.label for sample in samples],
    }


def shard_path(work: Path, number: int) -> Path:
    """Where a shard is kept. Shard 0 is for validation only."""
    return work / f"shard-{number:03}.pt"


def make_shards(stage: Stage, work: Path, seed: int) -> None:
    """Render those of a stage's shards that are not there yet."""
    count = stage.shards
    missing = [number for number in range(count + 1) if not shard_path(work, number).exists()]
    if not missing:
        return
    sampler, backbone = stage.sampler(), _Backbone()
    for number in missing:
        samples = sampler.draw(Random(f"{seed} {number}"), stage.lines)
        samples.sort(key=lambda sample: sample.crop.shape[1])
        by_width = groupby(samples, lambda sample: sample.crop.shape[1])
        save([_stack(backbone, list(same)) for _, same in by_width], shard_path(work, number))
        print(f"shard {number} of {count}, {time.process_time():.0f} s", flush=True)


@dataclass(frozen=True)
class Batch:
    """Samples of one width, in the order of their scripts."""

    features: Tensor
    """(samples, columns, features), a column for every 4 pixels."""
    scripts: Tensor
    poses: Tensor
    labels: list[str]


def batches(path: Path, rng: Random, columns: int, wanted: Tensor) -> Iterator[Batch]:
    """A shard in batches of about that many columns. `wanted` is by (script, pose)."""
    plan = []
    for stack in torch.load(path, mmap=True):
        rows = wanted[stack["scripts"], stack["poses"]].nonzero().ravel().tolist()
        rng.shuffle(rows)
        count = max(1, round(len(rows) * stack["features"].shape[1] / columns))
        plan += [(stack, torch.tensor(rows[first::count])) for first in range(count) if rows]
    rng.shuffle(plan)
    for stack, rows in plan:
        rows = rows[stack["scripts"][rows].argsort(stable=True)]
        features = stack["features"][rows].float().mul_(stack["scale"])
        labels = [stack["labels"][row] for row in rows.tolist()]
        yield Batch(features, stack["scripts"][rows], stack["poses"][rows], labels)
