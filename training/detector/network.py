"""The detector: only convolutions, ReLU and sums, so that all of it can run in 8-bit integers."""

from dataclasses import dataclass

from torch import Tensor, nn
from torch.nn import functional

from flow.models.weights import Size
from training.shared.layers import Conv

_BLOCKS = (2, 3, 5, 2)  # at strides 4, 8, 16 and 32: PP-OCRv6's, less its last block


@dataclass(frozen=True)
class Design:
    """The widths of one detector, and how long it learns."""

    origin: Size
    """The PP-OCRv6 detector whose backbone it starts from, and whose widths it has."""
    stages: tuple[int, ...]
    neck: tuple[int, ...]
    steps: int
    early_steps: int
    """After these the first layers stand still, which saves a quarter of the time."""
    late_rounds: int
    """Short runs after the `steps`, with columns and lone characters."""


DESIGNS = {
    "detector": Design("small", (48, 96, 192, 384), (32, 48, 64, 96), 10_800, 1200, 1),
    "detector-light": Design("tiny", (32, 48, 64, 160), (24, 40, 64, 96), 18_000, 6000, 4),
}


class Block(nn.Module):
    """Mixes neighbours in each channel, then the channels. One that widens also halves the size."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.is_residual = inputs == outputs
        self.mix = Conv(inputs, inputs, 3, 1 if self.is_residual else 2)
        hidden = min(2 * inputs, 384)  # most of the original's widest layer is dead
        self.widen, self.narrow = Conv(inputs, hidden, relu=True), Conv(hidden, outputs)

    def forward(self, tensor: Tensor) -> Tensor:
        mixed = self.mix(tensor)
        changed = self.narrow(self.widen(mixed))
        return mixed + changed if self.is_residual else changed


class _Level(nn.Module):
    """Joins one stage's features to what the coarser levels made of theirs."""

    def __init__(self, stage: int, width: int, outputs: int, reach: int) -> None:
        super().__init__()
        self.lateral = Conv(stage, width)
        self.mix = Conv(width, width, reach)
        self.widen, self.narrow = Conv(width, 2 * width, relu=True), Conv(2 * width, outputs)
        self.narrow.weight.data *= 0.5

    def forward(self, features: Tensor, coarser: Tensor | None) -> Tensor:
        joined = self.lateral(features)
        if coarser is not None:
            joined = joined + functional.interpolate(coarser, scale_factor=2.0)
        return self.narrow(self.widen(self.mix(joined)))


class Network(nn.Module):
    """From RGB, as (value - 128) / 64, to five numbers for each 4 by 4 pixels.

    Four are logits of lying in the core of a line, for each 2 by 2 pixels. The fifth is the
    logarithm of that line's height, as `flow.models.detector` defines it.
    """

    def __init__(self, design: Design) -> None:
        super().__init__()
        widths, neck, half = design.stages, design.neck, design.stages[0] // 2
        self.stem = nn.Sequential(
            Conv(3, half, 3, 2, relu=True), Conv(half, widths[0], 3, 2, relu=True)
        )
        self.stages = nn.ModuleList(
            nn.Sequential(Block(before, width), *(Block(width, width) for _ in range(count - 1)))
            for before, width, count in zip([widths[0], *widths], widths, _BLOCKS, strict=False)
        )
        self.levels = nn.ModuleList(
            _Level(*row) for row in zip(widths, neck, (5, *neck), (3, 5, 5, 5), strict=False)
        )
        last = self.levels[0].narrow
        last.weight.data *= 0.1
        last.bias.data[:4] = -3

    def forward(self, pixels: Tensor) -> Tensor:
        features = [self.stem(pixels)]
        for stage in self.stages:
            features.append(stage(features[-1]))
        tensor = None
        for level in self.levels[::-1]:
            tensor = level(features.pop(), tensor)
        return tensor
