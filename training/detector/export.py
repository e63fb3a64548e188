"""Write the detector as ONNX, in 8 bits from its input to its last layer.

Each step stands between DequantizeLinear and QuantizeLinear. ONNX Runtime fuses those into integer
kernels on the CPU, and any other provider can run the same file in floating point.
"""

import operator
from copy import deepcopy

import numpy as np
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, fx, nn

from flow.models.detector import HEIGHT_STEP, LOGIT_STEP
from flow.models.trim import WEIGHT_RANGE
from training.detector.network import Network
from training.shared.layers import Conv

_CLIPPED = 2e-5  # the share of a tensor's values that may lie outside its range, at each end


class _Tracer(fx.Tracer):
    def is_leaf_module(self, module: nn.Module, name: str) -> bool:
        return isinstance(module, Conv)


class _Writer(fx.Interpreter):
    """Runs the network on a sample, and writes each step with the range that it saw."""

    def __init__(self, network: Network) -> None:
        super().__init__(fx.GraphModule(network, _Tracer().trace(network)))
        self.nodes, self.constants = [], []
        self._grids: dict[str, tuple[float, int]] = {}  # each tensor's scale and zero

    def run_node(self, node: fx.Node) -> Tensor:
        result, name = super().run_node(node), node.name
        sources = [each.name for each in node.all_input_nodes]
        if node.op == "output":
            self.add("Transpose", sources, "marks", perm=[0, 2, 3, 1])
        elif node.op == "placeholder":
            self._grids[name] = 1 / 64, 128
            self.add("Transpose", ["picture"], name, perm=[0, 3, 1, 2])
        elif node.op == "call_module":
            is_last = next(iter(node.users)).op == "output"
            grid = (LOGIT_STEP, 128) if is_last else _grid(result)
            self._store(self._conv(self.fetch_attr(node.target), *sources), name, grid)
        elif node.target is operator.add:
            self._store(self.add("Add", [self._real(s) for s in sources]), name, _grid(result))
        else:
            inputs = [self._real(sources[0]), "", self._constant(np.float32([1, 1, 2, 2]))]
            how = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
            self._store(self.add("Resize", inputs, **how), name, self._grids[sources[0]])
        return result

    def add(self, kind: str, inputs: list[str], output: str = "", **attributes: object) -> str:
        """Append a node, and name its result."""
        output = output or f"t{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, inputs, [output], **attributes))
        return output

    def _constant(self, values: np.ndarray) -> str:
        self.constants.append(numpy_helper.from_array(values, f"c{len(self.constants)}"))
        return self.constants[-1].name

    def _on(self, grid: tuple[float, int]) -> list[str]:
        return [self._constant(np.array(x, t)) for x, t in zip(grid, ("f4", "u1"), strict=True)]

    def _real(self, name: str) -> str:
        return self.add("DequantizeLinear", [name, *self._on(self._grids[name])])

    def _store(self, real: str, name: str, grid: tuple[float, int]) -> None:
        self._grids[name] = grid
        self.add("QuantizeLinear", [real, *self._on(grid)], name)

    def _conv(self, conv: Conv, source: str) -> str:
        """Its ReLU needs no node: the range of the result begins at zero."""
        weight, bias = conv.weight.detach().numpy(), conv.bias.detach().numpy()
        most = WEIGHT_RANGE if conv.groups == 1 else 127  # depthwise kernels add in 32 bits
        scales = np.abs(weight).max(axis=(1, 2, 3)).clip(1e-5) / np.float32(most)
        steps = scales * np.float32(self._grids[source][0])
        inputs = [self._real(source)]
        for values, scale, kind in ((weight, scales, "i1"), (bias, steps, "i4")):
            integers = np.rint(values.T / scale).T.astype(kind)
            parts = integers, scale, np.zeros(len(scale), kind)
            inputs.append(self.add("DequantizeLinear", [*map(self._constant, parts)], axis=0))
        shape = {"kernel_shape": conv.kernel_size, "strides": conv.stride, "pads": 2 * conv.padding}
        return self.add("Conv", inputs, group=conv.groups, **shape)


def _grid(tensor: Tensor) -> tuple[float, int]:
    values = tensor.permute(0, 2, 3, 1).flatten()[:: 1 + tensor.numel() // 2**22 * 6].numpy()
    low, high = np.quantile(values, [_CLIPPED, 1 - _CLIPPED])
    scale = (high - min(low, 0)) / 255
    return float(scale), round(-min(low, 0) / scale)


@torch.no_grad()
def exported(network: Network, sample: Tensor) -> bytes:
    """The network, taking (1, height, width, RGB) bytes. `sample` is a batch of its own inputs."""
    network = deepcopy(network)
    for values in network.levels[0].narrow.parameters():
        values[4] *= LOGIT_STEP / HEIGHT_STEP  # all five outputs share one grid
    writer = _Writer(network)
    writer.run(sample)
    picture = helper.make_tensor_value_info("picture", TensorProto.UINT8, [1, "h", "w", 3])
    marks = helper.make_tensor_value_info("marks", TensorProto.UINT8, [1, "y", "x", 5])
    graph = helper.make_graph(writer.nodes, "detector", [picture], [marks], writer.constants)
    opsets = [helper.make_opsetid("", 13)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=8).SerializeToString()
