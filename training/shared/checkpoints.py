"""Files from which a run goes on."""

from collections.abc import Sequence
from pathlib import Path

import torch


def save(value: object, path: Path) -> None:
    """Write a file that is whole or absent, wherever the run is stopped."""
    torch.save(value, partial := path.with_suffix(".partial"))
    partial.replace(path)


def restore(parts: Sequence[torch.nn.Module | torch.optim.Optimizer], path: Path) -> int:
    """From a saved list of a count and the parts' states, if there is one. Gives the count."""
    if not path.exists():
        return 0
    done, *states = torch.load(path)
    for part, state in zip(parts, states, strict=True):
        part.load_state_dict(state)
    return done
