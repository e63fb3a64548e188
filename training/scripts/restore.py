"""From the files that indexing loads back to networks that can be trained further."""

import json
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx.numpy_helper import to_array
from torch import Tensor

from training.scripts.networks import Reader, Router
from training.scripts.table import SCRIPTS, classes


def restored(kind: type[Reader | Router], folder: Path) -> Reader | Router:
    """The network that was exported to a folder, as nearly as its integers tell."""
    rows = json.loads((folder / "scripts.json").read_text("utf-8"))
    if [row["classes"] for row in rows] != [classes(s) if s.letters else "" for s in SCRIPTS]:
        raise SystemExit(f"{folder}: its weights are for another table of scripts")
    network = kind()
    state = _layers(folder / f"script-{kind.__name__.lower()}.onnx")
    if isinstance(network, Reader):
        state |= _classes(network, folder / "script-classes.npz")
    network.load_state_dict(state)
    return network


def blended(kind: type[Reader | Router], last: Path, first: Path, share: float) -> Reader | Router:
    """The last network, moved that share of the way back to the first, which it partly forgot."""
    network, earlier = restored(kind, last), restored(kind, first).state_dict()
    for name, weights in network.state_dict().items():
        weights.lerp_(earlier[name], share)
    return network.eval()


def _layers(path: Path) -> dict[str, Tensor]:
    """The exporter names each matrix only by the node that uses it."""
    graph = onnx.load(path).graph
    arrays = {each.name: torch.tensor(to_array(each)) for each in graph.initializer}
    state = {n.removeprefix("network."): a for n, a in arrays.items() if n.startswith("network.")}
    for node in (node for node in graph.node if node.op_type == "MatMulInteger"):
        layer = ".".join(node.name.replace("/blocks/", "/").split("/")[2:-1])
        scales = arrays[node.input[1].replace("_quantized", "_scale")]
        state[f"{layer}.weight"] = (arrays[node.input[1]] * scales).T
    return state


def _classes(reader: Reader, path: Path) -> dict[str, Tensor]:
    """The parts whose sums are the classes. A script without a layer borrows common biases."""
    with np.load(path) as arrays:
        layers = {name: torch.tensor(layer).float() for name, layer in arrays.items()}
    state, sums, spellings = {}, [], []
    for number, (script, alphabet) in enumerate(zip(SCRIPTS, reader.alphabets, strict=True)):
        layer = layers.get(script.name, next(iter(layers.values())))
        state[f"alphabets.{number}.bias"] = layer[-1, : len(alphabet.bias)]
        if script.letters:
            sums.append(layer[:-1].T)
            spellings.append(alphabet.weight(torch.eye(len(reader.parts))))
    fitted = torch.linalg.lstsq(torch.cat(spellings), torch.cat(sums), driver="gelsd")
    return state | {"parts": fitted.solution}
