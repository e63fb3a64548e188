"""The careful recogniser in two parts: a frozen front, and a back that PyTorch can change."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import onnxruntime
import torch
from torch import Tensor
from torch.nn import functional

from flow.models.onnx_format import Model
from flow.models.onnx_graph import Graph
from flow.models.trim import class_layer, trimmed


class Front:
    """The network up to a tensor, in integers as when it reads."""

    def __init__(self, model: bytes, cut: str) -> None:
        whole = Model.FromString(trimmed(Graph(model), taps=(cut,), centres=True))
        graph = whole.graph
        del graph.node[[node.output[0] for node in graph.node].index(cut) + 1 :], graph.output[0]
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = torch.get_num_threads(), 3
        self._session = onnxruntime.InferenceSession(whole.SerializeToString(), options)

    def __call__(self, crops: np.ndarray) -> Tensor:
        found = [self._session.run(None, {"x": crop[None]})[0] for crop in crops]
        return torch.from_numpy(np.concatenate(found)).contiguous(memory_format=torch.channels_last)


def _convolve(x: Tensor, kernel: Tensor, bias: Tensor | None = None, **given: list[int]) -> Tensor:
    if kernel.shape[2:] == (1, 1):
        return functional.linear(x.permute(0, 2, 3, 1), kernel.flatten(1), bias).permute(0, 3, 1, 2)
    return functional.conv2d(x, kernel, bias, given["strides"], given["pads"][:2], 1, len(kernel))


def _slice(x: Tensor, start: Tensor, end: Tensor, axis: Tensor, *_: Tensor) -> Tensor:
    return x.narrow(int(axis), int(start), int(end - start))


_OPERATORS: dict[str, Callable[..., Tensor]] = {
    "Add": torch.add,
    "AveragePool": lambda x, kernel_shape, **_: functional.avg_pool2d(x, kernel_shape),
    "BatchNormalization": lambda x, scale, bias, mean, variance, **_: functional.batch_norm(
        x, mean, variance, scale, bias
    ),
    "Concat": lambda *parts, axis: torch.cat(parts, axis),
    "Conv": _convolve,
    "Div": torch.div,
    "FastGelu": functional.gelu,
    "HardSigmoid": lambda x, **_: functional.hardsigmoid(x),
    "MatMul": torch.matmul,
    "Mul": torch.mul,
    "Pow": lambda x, _: x * x,
    "ReduceMean": lambda x, axes, **_: x.mean(axes, keepdim=True),
    "Relu": torch.relu,
    "Reshape": lambda x, to: x.reshape([n or x.shape[k] for k, n in enumerate(to.tolist())]),
    "Shape": lambda x: torch.tensor(x.shape),
    "Sigmoid": torch.sigmoid,
    "Slice": _slice,
    "Softmax": lambda x, axis: x.softmax(axis),
    "Sqrt": torch.sqrt,
    "Squeeze": lambda x, axes: x.squeeze(axes),
    "Sub": torch.sub,
    "Transpose": lambda x, perm: x.permute(perm),
    "Unsqueeze": lambda x, axes: x.unsqueeze(*axes),
}


class Back:
    """The network from a tensor to the features that its layer of classes takes."""

    def __init__(self, model: bytes, cut: str) -> None:
        stock, graph = Graph(model), Graph(trimmed(Graph(model), precise=True))
        product, add = class_layer(stock)
        outputs = [node.output[0] for node in graph.nodes]
        self._cut = cut
        self._nodes = graph.nodes[outputs.index(cut) + 1 : outputs.index(product.input[0]) + 1]
        self._weights = {name: torch.tensor(values) for name, values in graph.weights.items()}
        self.classes = [torch.tensor(stock.weights[node.input[1]]) for node in (product, add)]
        """The (features, classes) weights of the layer of classes, and its biases."""
        products = (node.input[1] for node in self._nodes if node.op_type in ("Conv", "MatMul"))
        self.matrices = {
            name: self._weights[name]
            for name in products
            if name in self._weights and self._weights[name].shape[2:].numel() == 1
            if min(self._weights[name].shape[:2]) > 100  # which leaves out the gates
        }
        """The weights that may change, by name."""

    def __call__(self, features: Tensor, changes: Mapping[str, Tensor]) -> Tensor:
        """(lines, columns, features), with the changes added to the matrices."""
        return self._run(features, changes)[self._nodes[-1].output[0]]

    def flows(self, features: Tensor) -> Iterator[tuple[str, Tensor, Tensor]]:
        """Each matrix's name, with what goes into it and comes out, as (places, channels)."""
        known = self._run(features, {})
        for node in self._nodes:
            if node.input[1:] and node.input[1] in self.matrices:
                axis = 1 if node.op_type == "Conv" else -1
                ends = (known[end[0]].movedim(axis, -1) for end in (node.input, node.output))
                yield node.input[1], next(ends).flatten(0, -2), next(ends).flatten(0, -2)

    def _run(self, features: Tensor, changes: Mapping[str, Tensor]) -> dict[str, Tensor]:
        known = self._weights | {name: self._weights[name] + by for name, by in changes.items()}
        known[self._cut] = features
        for node in self._nodes:
            attributes = {each.name: list(each.ints) or each.i for each in node.attribute}
            inputs = (known[name] for name in node.input)
            known[node.output[0]] = _OPERATORS[node.op_type](*inputs, **attributes)
        return known
