"""The loss by which every recogniser learns to spell."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional


def ctc_losses(logits: Tensor, labels: Sequence[Sequence[int]]) -> Tensor:
    """CTC's loss for each line, from (lines, columns, classes). One that cannot fit has none."""
    return functional.ctc_loss(
        logits.log_softmax(2).transpose(0, 1),
        torch.tensor([place for label in labels for place in label], dtype=torch.long),
        [logits.shape[1]] * len(labels),
        [len(label) for label in labels],
        reduction="none",
        zero_infinity=True,
    )
