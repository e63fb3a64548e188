"""The trained networks as the files that indexing loads."""

import json
import logging
import tempfile
import warnings
from pathlib import Path

import numpy as np
import torch
from onnxruntime.quantization import quantize_dynamic
from torch import Tensor, nn

from training.scripts.networks import Reader, Router
from training.scripts.table import SCRIPTS, classes

_SHAPES = {"early": (1, 96, 6, 16), "late": (1, 160, 3, 16)}


class _OnTaps(nn.Module):
    """A network that takes the backbone's tensors as they come."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, *taps: Tensor) -> tuple[Tensor, Tensor]:
        return self.network(torch.cat([tap.flatten(1, 2) for tap in taps], 1).transpose(1, 2))


def _write(network: nn.Module, inputs: list[str], outputs: list[str], path: Path) -> None:
    """As ONNX, with its matrices in 7-bit integers: see flow/models/trim.py for why not 8."""
    with tempfile.NamedTemporaryFile(suffix=".onnx") as file, warnings.catch_warnings():
        # The newer exporter needs another package, and writes source paths into the file.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            _OnTaps(network).eval(),
            tuple(torch.zeros(_SHAPES[name]) for name in inputs),
            file.name,
            input_names=inputs,
            output_names=outputs,
            dynamic_axes={name: {0: "crops", 3: "columns"} for name in inputs},
            opset_version=17,
            dynamo=False,
        )
        logging.disable(logging.WARNING)
        quantize_dynamic(file.name, path, ["MatMul"], per_channel=True, reduce_range=True)


def export_router(router: Router, folder: Path) -> None:
    """Write script-router.onnx."""
    _write(router, ["late"], ["scripts", "poses"], folder / "script-router.onnx")


def export_reader(reader: Reader, folder: Path) -> None:
    """Write script-reader.onnx, each script's layer of classes, and the table that names them."""
    _write(reader, ["early", "late"], ["scripts", "embedded"], folder / "script-reader.onnx")
    layers, rows = {}, []
    for script, alphabet in zip(SCRIPTS, reader.alphabets, strict=True):
        if script.letters:
            layer = torch.cat([alphabet.weight(reader.parts).T, alphabet.bias[None]])
            layers[script.name] = layer.detach().half().numpy()
        rows.append(
            {
                "name": script.name,
                "stride": 8 if alphabet.coarse else 4,
                "classes": classes(script) if script.letters else "",
            }
        )
    np.savez(folder / "script-classes.npz", **layers)
    table = json.dumps(rows, ensure_ascii=False, indent=1)
    (folder / "scripts.json").write_text(table + "\n", "utf-8")
