"""An ONNX network as a list of nodes and a dict of weights, for rewriting."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from flow.models.onnx_format import Model, NodeMessage

Node = Any
"""An ONNX NodeProto."""

_TYPES = {"float32": 1, "uint8": 2, "int8": 3, "int32": 6, "int64": 7}  # TensorProto.DataType
_INT, _INTS = 2, 7  # AttributeProto.AttributeType
_RUNTIME = "com.microsoft"
_RUNTIME_OPERATORS = ("FastGelu", "DynamicQuantizeMatMul")


class Graph:
    """The nodes of a network in running order, without its Identity nodes."""

    def __init__(self, model: bytes) -> None:
        self._model = Model.FromString(model)
        types = {number: name for name, number in _TYPES.items()}
        self.weights: dict[str, np.ndarray] = {
            tensor.name: np.frombuffer(tensor.raw_data, types[tensor.data_type]).reshape(
                tensor.dims
            )
            for tensor in self._model.graph.initializer
        }
        self.nodes: list[Node] = []
        aliases: dict[str, str] = {}
        for node in self._model.graph.node:
            node.input[:] = [aliases.get(name, name) for name in node.input]
            if node.op_type == "Identity":
                aliases[node.output[0]] = node.input[0]
            else:
                self.nodes.append(node)

    def matches(self, *kinds: str) -> list[list[Node]]:
        """Runs of adjacent nodes of these kinds, whose inner results nothing else uses."""
        last_use: dict[str, int] = defaultdict(int)
        for number, node in enumerate(self.nodes):
            last_use.update(dict.fromkeys(node.input, number))
        all_kinds = tuple(node.op_type for node in self.nodes)
        found = []
        for first in range(len(self.nodes)):
            end = first + len(kinds)
            run = self.nodes[first:end]
            if all_kinds[first:end] == kinds and all(last_use[n.output[0]] < end for n in run[:-1]):
                found.append(run)
        return found

    def step(self, kind: str, *constants: np.ndarray | None, **attributes: int | list[int]) -> Node:
        """A node for `replace`, with its inputs after the first."""
        node = NodeMessage(op_type=kind, domain=_RUNTIME if kind in _RUNTIME_OPERATORS else "")
        for values in constants:
            node.input.append("" if values is None else f"weight{len(self.weights)}")
            if values is not None:
                self.weights[node.input[-1]] = values
        for name, value in attributes.items():
            if isinstance(value, int):
                node.attribute.add(name=name, i=value, type=_INT)
            else:
                node.attribute.add(name=name, ints=value, type=_INTS)
        return node

    def replace(self, run: list[Node], steps: list[Node]) -> None:
        """Put a chain of steps in the place of a run."""
        source, result = run[0].input[0], run[-1].output[0]
        for number, step in enumerate(steps, 1):
            step.input.insert(0, source)
            source = result if number == len(steps) else f"{result}.step{number}"
            step.output.append(source)
        first = next(number for number, node in enumerate(self.nodes) if node is run[0])
        self.nodes[first : first + len(run)] = steps

    def expose(self, names: Iterable[str]) -> None:
        """Make inner tensors further outputs."""
        for name in names:
            self._model.graph.output.add(name=name).type.tensor_type.elem_type = _TYPES["float32"]

    def set_depth(self, end: Literal["input", "output"], depth: int) -> None:
        """Declare another size for the last axis of the network's first input or output."""
        getattr(self._model.graph, end)[0].type.tensor_type.shape.dim[-1].dim_value = depth

    def free_height(self) -> None:
        """Let the third axis of the network's first input, a PP-OCR crop's height, be any size."""
        self._model.graph.input[0].type.tensor_type.shape.dim[2].ClearField("dim_value")

    def serialised(self) -> bytes:
        """The network as ONNX Runtime loads it."""
        model = Model(ir_version=self._model.ir_version)
        model.opset_import.extend(self._model.opset_import)
        model.opset_import.add(domain=_RUNTIME, version=1)
        model.graph.input.extend(self._model.graph.input)
        model.graph.output.extend(self._model.graph.output)
        model.graph.node.extend(self.nodes)
        used = {name for node in self.nodes for name in node.input}
        for name, values in self.weights.items():
            if name in used:
                kind = _TYPES[values.dtype.name]
                model.graph.initializer.add(
                    name=name, data_type=kind, dims=values.shape, raw_data=values.tobytes()
                )
        return model.SerializeToString()
