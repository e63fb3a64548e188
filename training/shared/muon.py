"""Momentum with orthogonalised updates (Keller Jordan's Muon), which suits short runs.

PyTorch's own takes no convolution kernels and computes in bfloat16, which most CPUs emulate.
"""

import torch
from torch import Tensor


def _orthogonalise(matrix: Tensor) -> Tensor:
    """Bring the singular values of a matrix near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:  # the same, for less work
        return _orthogonalise(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


class Muon(torch.optim.Optimizer):
    """Updates are scaled to the size of Adam's, so that one learning rate serves both."""

    def __init__(self, parameters: list[Tensor], rate: float, decay: float) -> None:
        super().__init__(parameters, {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self) -> None:
        """Apply one update."""
        (group,) = self.param_groups
        for weight in (each for each in group["params"] if each.grad is not None):
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            momentum.lerp_(weight.grad, 0.1)
            update = _orthogonalise(weight.grad.lerp(momentum, 0.9).flatten(1))
            weight.mul_(1 - group["lr"] * group["decay"])
            size = 0.2 * update.shape[1] ** 0.5
            weight.sub_(update.reshape(weight.shape), alpha=group["lr"] * size)
