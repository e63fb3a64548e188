"""Samples as the frozen backbone sees them, computed once and kept on disk for every epoch."""

from collections.abc import Iterator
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
from flow.models.trim import TAPS, trimmed
from flow.models.weights import model_path
from training.rendering.backgrounds import Backgrounds
from training.rendering.fonts import find_fonts
from training.scripts.lines import Writer
from training.scripts.samples import Sample, Sampler

SHARD = 8000


class _Backbone:
    """The tiny recogniser as indexing runs it, without its own head."""

    def __init__(self) -> None:
        stock = model_path(ModelSettings(), "recogniser", "tiny").read_bytes()
        model = onnx.load_from_string(trimmed(stock, taps=TAPS))
        graph = model.graph
        del graph.output[0], graph.node[[n.output[0] for n in graph.node].index(TAPS[-1]) + 1 :]
        options = ort.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        self._session = ort.InferenceSession(model.SerializeToString(), options)

    def features(self, samples: list[Sample]) -> Tensor:
        """(samples, columns, features) of crops of one width."""
        parts = []
        for first in range(0, len(samples), 4):
            crops = np.stack([sample.crop for sample in samples[first : first + 4]])
            batch = crops.transpose(0, 3, 1, 2)[:, ::-1] * np.float32(2 / 255) - 1
            taps = self._session.run(None, {"x": np.ascontiguousarray(batch)})
            parts.append(torch.cat([torch.from_numpy(t).flatten(1, 2).mT for t in taps], 2).half())
        return torch.cat(parts)


def _stack(backbone: _Backbone, samples: list[Sample]) -> dict:
    features = backbone.features(samples)
    scale = features.flatten(0, 1).abs().amax(0).float().clamp(1e-3) / 127
    return {
        "features": torch.stack([(one / scale).round().to(torch.int8) for one in features]),
        "scale": scale,
        "scripts": torch.tensor([sample.script for sample in samples]),
        "poses": torch.tensor([sample.pose for sample in samples]),
        "labels": [sample.label for sample in samples],
    }


def shard_path(work: Path, number: int) -> Path:
    """Where a shard is kept. Shard 0 is for validation only."""
    return work / f"shard-{number:03}.pt"


def make_shards(scenes: Path, packages: Path, work: Path, seed: int, count: int) -> None:
    """Render those of the shards from 0 to `count` that are not there yet."""
    missing = [number for number in range(count + 1) if not shard_path(work, number).exists()]
    if not missing:
        return
    sampler = Sampler(Writer(packages, find_fonts(packages / "usr/share")), Backgrounds(scenes, 2))
    backbone = _Backbone()
    for number in missing:
        samples = sampler.draw(Random(f"{seed} {number}"), SHARD)
        samples.sort(key=lambda sample: sample.crop.shape[1])
        by_width = groupby(samples, lambda sample: sample.crop.shape[1])
        save([_stack(backbone, list(same)) for _, same in by_width], shard_path(work, number))
        print(f"shard {number} of {count}", flush=True)


def save(value: object, path: Path) -> None:
    """Write a file that is whole or absent, wherever the run is stopped."""
    torch.save(value, partial := path.with_suffix(".partial"))
    partial.replace(path)


@dataclass(frozen=True)
class Batch:
    """Samples of one width, in the order of their scripts."""

    features: Tensor
    """(samples, columns, features) bfloat16, a column for every 4 pixels."""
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
        features = stack["features"][rows].bfloat16().mul_(stack["scale"].bfloat16())
        labels = [stack["labels"][row] for row in rows.tolist()]
        yield Batch(features, stack["scripts"][rows], stack["poses"][rows], labels)
