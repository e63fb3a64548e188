"""How far off the quick recogniser is."""

import string
import unicodedata
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from flow.models.quick import shrunk
from training.quick.network import Network
from training.quick.samples import Sample
from training.quick.text import CHARACTERS
from training.shared.ctc import ctc_losses

_CLASSES = "\0" + CHARACTERS
_PLAIN = "\0" + string.digits + string.ascii_lowercase  # what is sure in a real word's label
_TO_PLAIN = functional.one_hot(
    torch.tensor([_PLAIN.find(unicodedata.normalize("NFD", c)[0].lower()) for c in _CLASSES]).relu()
).float()


def losses(network: Network, samples: Sequence[Sample]) -> Tensor:
    """Summed over crops of one width: CTC of rendered and of real words, and of the kind."""
    pixels = torch.from_numpy(np.stack([shrunk(np.ascontiguousarray(s.crop)) for s in samples]))
    logits, votes = network((pixels.permute(0, 3, 1, 2).float() - 128) / 64)
    labels = {n: s.label for n, s in enumerate(samples) if s.label is not None}
    exact, loose = ([n for n in labels if samples[n].is_exact == each] for each in (True, False))
    plain = (logits[loose].softmax(2) @ _TO_PLAIN + 1e-12).log()
    kinds = torch.tensor([sample.kind for sample in samples])
    return torch.stack(
        [
            _ctc(logits[exact], [labels[n] for n in exact], _CLASSES),
            _ctc(plain, [labels[n].lower() for n in loose], _PLAIN),
            # The soft maximum of the columns' votes: one foreign word is enough.
            functional.cross_entropy(votes.logsumexp(1), kinds, reduction="sum"),
        ]
    )


def _ctc(logits: Tensor, labels: list[str], classes: str) -> Tensor:
    """Far-off lines count for less: most are illegible, or mislabelled."""
    if not labels:
        return logits.sum()
    targets = [[classes.index(c) for c in label if c in classes] for label in labels]
    each = ctc_losses(logits, targets)
    return (10 * (each / 10).log1p()).sum()
