"""Start from a PP-OCRv6 detector's backbone, without the steps that integers cannot take.

Its stem, its GELUs and its gates on whole-picture means go. Each block is then refitted, by least
squares, to give what the original gave. Every channel is scaled to the same size on the way, which
suits both the optimiser and one 8-bit range for a whole tensor.
"""

from collections.abc import Iterator

import numpy as np
import onnx
import onnxruntime as ort
import torch
from torch import Tensor
from torch.nn import functional

from flow.config.models import ModelSettings
from flow.models.detector import normalised
from flow.models.onnx_graph import Graph, Node
from flow.models.trim import fold_biases
from flow.models.weights import Size, model_path
from training.detector.network import Block, Network
from training.shared.layers import Conv

_STEM_STEPS = 500


class _Original:
    """One of PP-OCRv6's detectors, with what each of its blocks takes, mixes and gives."""

    def __init__(self, size: Size, count: int) -> None:
        graph = Graph(model_path(ModelSettings(), "detector", size).read_bytes())
        fold_biases(graph)
        self._weights = graph.weights
        self.first, self.blocks = graph.nodes[0], list(self._blocks(graph.nodes))[:count]
        names = [self.blocks[0][0].input[0]]
        for (_, widen, _), (after, _, _) in zip(self.blocks, self._blocks(graph.nodes, 1)):  # noqa: B905
            names += [widen.input[0], after.input[0]]
        graph.expose(names)
        model = onnx.load_from_string(graph.serialised())
        del model.graph.output[0]
        options = ort.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        self._session = ort.InferenceSession(model.SerializeToString(), options)

    def _blocks(self, nodes: list[Node], first: int = 0) -> Iterator[tuple[Node, Node, Node]]:
        """Each GELU has a block's widening layer just before it, and its narrowing one after."""
        convs = [(n, node) for n, node in enumerate(nodes) if node.op_type == "Conv"]
        for place in [n for n, node in enumerate(nodes) if node.op_type == "Erf"][first:]:
            before = [node for n, node in convs if n < place]
            mix = next(node for node in before[::-1] if self.layer(node)[0].shape[1] == 1)
            yield mix, before[-1], convs[len(before)][1]

    def layer(self, node: Node) -> tuple[Tensor, ...]:
        """A convolution's weight and bias."""
        return tuple(torch.from_numpy(self._weights[name].copy()) for name in node.input[1:])

    def run(self, pixels: Tensor) -> list[Tensor]:
        """The stem's result, then each block's mixed input and result."""
        pictures = (pixels * 64 + 128).permute(0, 2, 3, 1).to(torch.uint8).numpy()
        runs = [self._session.run(None, {"x": normalised(picture)}) for picture in pictures]
        tensors = (torch.from_numpy(np.concatenate(each)) for each in zip(*runs, strict=True))
        return [each.contiguous(memory_format=torch.channels_last) for each in tensors]


def transplant(network: Network, size: Size, sample: Tensor) -> None:
    """Set the stem and the stages. `sample` is a batch of a hundred or more inputs."""
    blocks = [block for stage in network.stages for block in stage]
    original = _Original(size, len(blocks))
    stem, *rest = original.run(sample)
    scale = _size(stem)
    _imitate(network, original, sample, stem / scale[:, None, None])
    with torch.no_grad():
        tensor = network.stem(sample)
        print(f"stem: error {_error(tensor, stem / scale[:, None, None]):.2f}")
        for block, nodes, mixed, result in zip(
            blocks, original.blocks, rest[::2], rest[1::2], strict=True
        ):
            layers = [original.layer(node) for node in nodes]
            scale = _refit(block, layers, tensor, scale, mixed, result)
            tensor = block(tensor)
            print(f"block: error {_error(tensor, result / scale[:, None, None]):.2f}")


def _imitate(network: Network, original: _Original, sample: Tensor, wanted: Tensor) -> None:
    first = network.stem[0]
    with torch.no_grad():
        weight, bias = original.layer(original.first)
        _set(first, weight.flip(1) * 1.11, bias + 0.2 * weight.sum((1, 2, 3)))  # BGR, other units
        _rescale(first, _size(first(sample[:16])))
        network.stem[1].weight *= 0.3
        network.stem[1].bias.copy_(wanted.mean((0, 2, 3)))
    optimiser = torch.optim.Adam(network.stem.parameters(), betas=(0.9, 0.95))
    for step in range(_STEM_STEPS):
        chosen = torch.randint(len(sample), (3,))
        optimiser.param_groups[0]["lr"] = 0.015 * min(step / 20, 1 - step / _STEM_STEPS)
        functional.mse_loss(network.stem(sample[chosen]), wanted[chosen]).backward()
        optimiser.step()
        optimiser.zero_grad()


def _refit(
    block: Block, layers: list, tensor: Tensor, scale: Tensor, mixed: Tensor, result: Tensor
) -> Tensor:
    """`tensor` is the block's input, in units of `scale`. Gives the units of its result."""
    (mix, mix_bias), (widen, widen_bias), (narrow, narrow_bias) = layers
    kept = widen.flatten(1).norm(dim=1).topk(block.widen.out_channels).indices
    widen, widen_bias, narrow = widen[kept], widen_bias[kept], narrow[:, kept]
    _set(block.mix, mix * scale[:, None, None, None], mix_bias)
    inner = _size(mixed)
    gain = inner / _size(block.mix(tensor))  # stands in for the gate
    outer = torch.maximum(inner, _size(result)) if block.is_residual else _size(result)
    inner = outer if block.is_residual else inner
    _rescale(block.mix, inner / gain)
    ours = block.mix(tensor)
    _set(block.widen, widen * inner[:, None, None], widen_bias)
    _regress(block.widen, ours, functional.conv2d(mixed, widen, widen_bias))
    hidden = _size(block.widen(ours))
    _rescale(block.widen, hidden)
    _set(block.narrow, narrow * hidden[:, None, None], narrow_bias)
    _rescale(block.narrow, outer)
    wanted = result / outer[:, None, None] - (ours if block.is_residual else 0)
    _regress(block.narrow, block.widen(ours), wanted)
    return outer


def _regress(conv: Conv, inputs: Tensor, wanted: Tensor) -> None:
    """Ridge regression, drawn towards the weights that the layer has."""
    x, y = (t.permute(0, 2, 3, 1).flatten(0, 2) for t in (inputs, wanted))
    x, y = (t[:: 1 + len(t) // 60_000] for t in (functional.pad(x, (0, 1), value=1), y))
    now = torch.cat([conv.weight.flatten(1), conv.bias[:, None]], 1).T
    gram = x.T @ x + (0.003 * len(x) + 30) * torch.eye(x.shape[1])
    best = now + torch.linalg.solve(gram, x.T @ (y - x @ now))
    _set(conv, best[:-1].T[:, :, None, None], best[-1])


def _set(conv: Conv, weight: Tensor, bias: Tensor) -> None:
    conv.weight.copy_(weight)
    conv.bias.copy_(bias)


def _rescale(conv: Conv, units: Tensor) -> None:
    _set(conv, conv.weight / units[:, None, None, None], conv.bias / units)


def _size(tensor: Tensor) -> Tensor:
    """Each channel's root mean square; more for one that is nearly dead."""
    size = tensor.square().mean((0, 2, 3)).sqrt()
    return size.clamp(0.25 * size.mean())


def _error(tensor: Tensor, wanted: Tensor) -> float:
    """The share of the variance that is not explained."""
    return float((tensor - wanted).square().mean() / wanted.var((0, 2, 3)).mean())
