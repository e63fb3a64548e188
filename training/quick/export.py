"""The quick recogniser as the files that indexing loads."""

from pathlib import Path

import numpy as np
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor

from training.quick.network import Block, Network
from training.quick.samples import LATIN
from training.quick.text import CHARACTERS
from training.shared.layers import Conv

# As trained, it is surer than it should be, and would rather leave a hard letter out than guess.
_TEMPERATURE, _AGAINST_BLANK = 1.2, 1.0


class _Writer:
    """Spells the steps as PP-OCRv6's files do, so that flow/models/trim.py can quicken them."""

    def __init__(self) -> None:
        self.nodes, self.constants = [], []

    def add(self, kind: str, *inputs: str | Tensor | np.ndarray, name: str = "", **how) -> str:  # noqa: ANN003
        """Append a node, and name its result."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        self.nodes.append(helper.make_node(kind, names, [name or f"t{len(self.nodes)}"], **how))
        return self.nodes[-1].output[0]

    def _constant(self, values: Tensor | np.ndarray) -> str:
        self.constants.append(
            numpy_helper.from_array(np.asarray(values), f"c{len(self.constants)}")
        )
        return self.constants[-1].name

    def conv(self, conv: Conv, x: str) -> str:
        how = {"group": conv.groups, "strides": conv.stride, "pads": 2 * conv.padding}
        return self.add("Conv", x, conv.weight.data, conv.bias.data, **how)

    def linear(self, weight: Tensor, bias: Tensor, x: str) -> str:
        return self.add("Add", self.add("MatMul", x, weight.data.flatten(1).T), bias.data)

    def gelu(self, x: str) -> str:
        share = self.add("Erf", self.add("Div", x, np.float32(2**0.5)))
        return self.add(
            "Mul", self.add("Mul", x, self.add("Add", share, np.float32(1))), np.float32(0.5)
        )

    def hardswish(self, x: str) -> str:
        return self.add("Mul", x, self.add("HardSigmoid", x, alpha=1 / 6))

    def block(self, block: Block, x: str) -> str:
        mixed = self.conv(block.mix, x)
        if block.gate:
            summary = self.add(
                "Relu", self.conv(block.gate[0], self.add("GlobalAveragePool", mixed))
            )
            gate = self.add("HardSigmoid", self.conv(block.gate[1], summary), alpha=1 / 6)
            mixed = self.add("Mul", mixed, gate)
        changed = self.conv(block.narrow, self.gelu(self.conv(block.widen, mixed)))
        return self.add("Add", mixed, changed) if block.is_residual else changed

    def columns(self, x: str) -> str:
        """From (1, channels, 1, columns) to (1, columns, channels)."""
        return self.add("Transpose", self.add("Squeeze", x, np.int64([2])), perm=[0, 2, 1])


@torch.no_grad()
def export(network: Network, folder: Path) -> None:
    """Write quick.onnx, which takes (1, 32, width, RGB) bytes, and its dictionary."""
    out = _Writer()
    x = out.add("Transpose", "crop", perm=[0, 3, 1, 2])
    x = out.add("DequantizeLinear", x, np.float32(1 / 64), np.uint8(128))
    x = out.conv(network.stem[1], out.gelu(out.conv(network.stem[0], x)))
    for block in network.blocks:
        x = out.block(block, x)
    features = out.add("Conv", x, network.rows.data[:, None], group=len(network.rows))
    mix, widen, embed, classes = network.head
    x = out.conv(embed, out.hardswish(out.conv(widen, out.hardswish(out.conv(mix, features)))))
    order = [0, *range(2, len(CHARACTERS) + 1), 1]  # a dictionary's space comes last
    weight, bias = classes.weight[order] / _TEMPERATURE, classes.bias[order] / _TEMPERATURE
    bias[0] -= _AGAINST_BLANK
    x = out.linear(weight, bias, out.columns(x))
    out.add("Softmax", x, name="classes", axis=2)

    hidden, _, kinds = network.votes
    x = out.add("Relu", out.linear(hidden.weight, hidden.bias, out.columns(features)))
    groups = np.s_[: LATIN + 1], np.s_[LATIN + 1 :]  # its own, and those to pass on
    votes = [out.linear(kinds.weight[group], kinds.bias[group], x) for group in groups]
    out.add(
        "Concat", *(out.add("ReduceLogSumExp", v, axes=[2]) for v in votes), name="votes", axis=2
    )

    tensor = helper.make_tensor_value_info
    crop = tensor("crop", TensorProto.UINT8, [1, 32, "width", 3])
    sizes = {"classes": len(order), "votes": len(groups)}
    outputs = [tensor(name, TensorProto.FLOAT, [1, "x", size]) for name, size in sizes.items()]
    graph = helper.make_graph(out.nodes, "quick", [crop], outputs, out.constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    (folder / "quick.onnx").write_bytes(model.SerializeToString())
    (folder / "quick.txt").write_text("".join(f"{c}\n" for c in CHARACTERS[1:]), "utf-8")
