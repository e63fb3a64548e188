"""The convolution of which the detectors and the quick recogniser are made."""

from torch import Tensor, nn
from torch.nn import functional

Pair = int | tuple[int, int]
"""Down and across, or one number for both."""


class Conv(nn.Conv2d):
    """A convolution that keeps the picture's proportions, and perhaps its ReLU."""

    def __init__(
        self, inputs: int, outputs: int, size: Pair = 1, stride: Pair = 1, *, relu: bool = False
    ) -> None:
        groups = inputs if size != 1 and inputs == outputs else 1
        padding = [(side - 1) // 2 for side in ((size, size) if isinstance(size, int) else size)]
        super().__init__(inputs, outputs, size, stride, tuple(padding), groups=groups)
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
