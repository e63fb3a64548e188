"""The detector: only convolutions, ReLU and sums, so that all of it can run in 8-bit integers."""

from torch import Tensor, nn
from torch.nn import functional

STAGES = ((48, 2), (96, 3), (192, 5), (384, 2))
"""The width and the blocks at strides 4, 8, 16 and 32: PP-OCRv6 small's, less its last block."""

_NECK = (32, 48, 64, 96)


class Conv(nn.Conv2d):
    """A convolution that keeps the picture's proportions, and perhaps its ReLU."""

    def __init__(
        self, inputs: int, outputs: int, size: int = 1, stride: int = 1, *, relu: bool = False
    ) -> None:
        groups = inputs if size > 1 and inputs == outputs else 1
        super().__init__(inputs, outputs, size, stride, (size - 1) // 2, groups=groups)
        self.relu = relu
        nn.init.kaiming_normal_(self.weight, nonlinearity="relu" if relu else "linear")
        nn.init.zeros_(self.bias)

    def forward(self, tensor: Tensor) -> Tensor:
        if self.kernel_size != (1, 1):
            tensor = super().forward(tensor)
            return tensor.relu_() if self.relu else tensor
        # As one matrix product it trains a fifth faster.
        last = tensor.permute(0, 2, 3, 1)
        rows = functional.linear(last.flatten(0, 2), self.weight.flatten(1), self.bias)
        return (rows.relu_() if self.relu else rows).view(*last.shape[:3], -1).permute(0, 3, 1, 2)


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

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Sequential(Conv(3, 24, 3, 2, relu=True), Conv(24, 48, 3, 2, relu=True))
        widths = [width for width, _ in STAGES]
        self.stages = nn.ModuleList(
            nn.Sequential(Block(before, width), *(Block(width, width) for _ in range(count - 1)))
            for before, (width, count) in zip([widths[0], *widths], STAGES, strict=False)
        )
        self.levels = nn.ModuleList(
            _Level(*row) for row in zip(widths, _NECK, (5, *_NECK), (3, 5, 5, 5), strict=False)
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
