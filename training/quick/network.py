"""The quick recogniser: PP-OCRv6 tiny's layers and first weights, for a smaller crop."""

import unicodedata
from collections.abc import Iterator

import torch
from torch import Tensor, nn
from torch.nn import functional

from flow.config.models import ModelSettings
from flow.models.onnx_graph import Graph
from flow.models.trim import fold_biases
from flow.models.weights import model_files
from training.quick.samples import KINDS
from training.quick.text import CHARACTERS
from training.shared.layers import Conv

_BLOCKS, _FEATURES = 9, 160

_Layer = tuple[Tensor, Tensor, tuple[int, ...]]
"""Weight, bias and strides."""


def _stock_layers() -> list[_Layer]:
    """As convolutions with nothing between them, for our input and our classes."""
    files = model_files(ModelSettings())
    graph, layers = Graph(files["recogniser", "tiny"].read()), []
    fold_biases(graph)
    for node in graph.nodes:
        own = [torch.tensor(graph.weights[name]) for name in node.input if name in graph.weights]
        if node.op_type == "Conv":
            strides = next(tuple(a.ints) for a in node.attribute if a.name == "strides")
            layers.append([*[*own, torch.zeros(len(own[0]))][:2], strides])
        elif node.op_type == "MatMul":
            layers.append([own[0].T[:, :, None, None], None, (1, 1)])
        elif node.op_type == "Add" and layers[-1][1] is None:
            layers[-1][1] = own[0]
        elif node.op_type == "BatchNormalization":
            (weight, bias, _), (gain, shift, mean, variance) = layers[-1], own
            gain = gain / (variance + 1e-5).sqrt()
            layers[-1][:2] = weight * gain[:, None, None, None], shift + gain * (bias - mean)
    layers[0][0] = layers[0][0].flip(1) / 2  # it took BGR, from -1 to 1
    places = {entry: n for n, entry in enumerate(files["dictionary", "tiny"].entries())}
    # A letter that it lacks begins as an unlikely form of its base.
    bases = {c: unicodedata.normalize("NFD", c)[0].replace("¡", "!") for c in CHARACTERS}
    rows = [0, *(places.get(c) or places[bases[c]] for c in CHARACTERS)]
    is_new = torch.tensor([False, *(c not in places for c in CHARACTERS)])
    layers[-1][:2] = layers[-1][0][rows], layers[-1][1][rows] - 3 * is_new
    return [tuple(layer) for layer in layers]


def _conv(weight: Tensor, bias: Tensor, strides: tuple[int, ...]) -> Conv:
    outputs, inputs, *size = weight.shape
    conv = Conv(outputs if inputs == 1 else inputs, outputs, 1 if size == [1, 1] else size, strides)
    conv.load_state_dict({"weight": weight, "bias": bias})
    return conv


class Block(nn.Module):
    """Mixes neighbours in each channel, perhaps gates the channels, and then mixes those."""

    def __init__(self, convs: Iterator[Conv], is_gated: bool) -> None:
        super().__init__()
        self.mix = next(convs)
        self.gate = nn.ModuleList([next(convs), next(convs)] if is_gated else [])
        self.widen, self.narrow = next(convs), next(convs)
        self.is_residual = self.narrow.out_channels == self.mix.out_channels

    def forward(self, tensor: Tensor) -> Tensor:
        mixed = self.mix(tensor)
        if self.gate:
            summary = self.gate[0](mixed.mean((2, 3), keepdim=True)).relu()
            mixed = mixed * functional.hardsigmoid(self.gate[1](summary))
        changed = self.narrow(functional.gelu(self.widen(mixed)))
        return mixed + changed if self.is_residual else changed


class Network(nn.Module):
    """From RGB, as (value - 128) / 64, to classes and to votes on the kind, for every 4 pixels.

    The original took the mean of three rows and two columns. This weighs its two rows.
    """

    def __init__(self) -> None:
        super().__init__()
        self.convs = [_conv(*layer) for layer in _stock_layers()]
        convs = iter(self.convs)
        self.stem = nn.ModuleList([next(convs), next(convs)])
        self.blocks = nn.Sequential(*(Block(convs, n % 3 == 0) for n in range(_BLOCKS)))
        self.head = nn.ModuleList(convs)
        self.rows = nn.Parameter(torch.full((_FEATURES, 2, 1), 0.5))
        self.votes = nn.Sequential(nn.Linear(_FEATURES, 96), nn.ReLU(), nn.Linear(96, len(KINDS)))

    def forward(self, pixels: Tensor) -> tuple[Tensor, Tensor]:
        features = self.blocks(self.stem[1](functional.gelu(self.stem[0](pixels))))
        features = (features * self.rows).sum(2, keepdim=True)
        mix, widen, embed, classes = self.head
        mixed = functional.hardswish(widen(functional.hardswish(mix(features))))
        return classes(embed(mixed))[:, :, 0].mT, self.votes(features[:, :, 0].mT)
