"""Teach the back of the careful recogniser old papers, and hold it to its other readings."""

import string
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from random import Random

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from flow.lines import LINE_HEIGHT
from flow.models.recogniser import LOW_HEIGHT, PITCH, as_tensor
from flow.text.alphabet import fold
from training.careful import held
from training.careful.lines import rendered
from training.careful.network import Back, Front
from training.careful.papers import Prose, handwritten, typewritten
from training.rendering.backgrounds import Backgrounds
from training.shared.ctc import ctc_losses
from training.shared.muon import Muon

Batch = tuple[np.ndarray, list[str]]
Kind = Iterator[Batch]
Step = tuple[list[Kind], list[Kind]]
"""The kinds of line that a step teaches, and those that it holds."""

_PLAIN = " " + string.ascii_lowercase + string.digits  # the blank comes first
CUT = "Add.125"  # the backbone's last stage begins here
_RATE = 8e-3
_DAMPING = 0.1  # of the mean power of a layer's input, added to that of each direction
_BATCH_WIDTH = 1400  # pixels of each kind of line in a step
_HOLD, _HOLD_FEATURES, _REAL = 1.0, 0.3, 0.15  # against CTC's loss on rendered lines


def _batches(rng: Random, lines: held.Lines) -> Iterator[Batch]:
    """Lines of like widths, stretched to one, since padding would change their readings."""
    while True:
        pool, batches = sorted(islice(lines, 96), key=lambda line: line[0].shape[1]), []
        while pool:
            width = max(4 * PITCH, -(-pool[-1][0].shape[1] // PITCH) * PITCH)
            count = max(1, round(_BATCH_WIDTH / width))
            own = [line for line in pool[-count:] if line[0].shape[1] > 0.7 * width] or pool[-1:]
            del pool[-len(own) :]
            size = width, rng.choice((LINE_HEIGHT, LOW_HEIGHT))
            crops = [cv2.resize(crop, size, None, 0, 0, cv2.INTER_AREA) for crop, _ in own]
            batches.append((as_tensor(crops, width), [text for _, text in own]))
        yield from rng.sample(batches, len(batches))


class Pupil:
    """The recogniser, with changes to the matrices of its back."""

    def __init__(self, model: bytes, entries: list[str]) -> None:
        self._front, self._back = Front(model, CUT), Back(model, CUT)
        self.changes: dict[str, Tensor] = {}
        """What is added to each matrix."""
        self._earlier: dict[str, Tensor] = {}
        self._whiteners: dict[str, Tensor] = {}
        self._parameters: dict[str, Tensor] = {}
        latin = [n for n, entry in enumerate(entries) if entry < "\u0250" or "ạ" <= entry <= "ỹ"]
        self.latin = {entries[n]: place for place, n in enumerate(latin)}
        """The classes that a labelled line may have, and their places."""
        plain = [_PLAIN.find(fold(entry)) if len(fold(entry)) == 1 else 0 for entry in self.latin]
        self._caseless = functional.one_hot(torch.tensor(plain).clamp(0)).float()
        self._latin = [part[..., latin] for part in self._back.classes]

    def parameters(self, batches: Iterable[Batch]) -> list[Tensor]:
        """Begin a course's changes at zero, expressed against inputs that these batches whiten.

        A few directions hold nearly all of a layer's input. Plain steps along them upset
        every reading, long before the other directions have learned anything.
        """
        moments, spreads = defaultdict(list), defaultdict(list)
        for crops, _ in batches:
            for name, given, made in self._back.flows(self._front(crops)):
                moments[name].append(given.T @ given / len(given))
                spreads[name].append(made.var(0).mean().sqrt())
        for name, own in moments.items():
            powers, axes = torch.linalg.eigh(torch.stack(own).mean(0))
            scale = torch.stack(spreads[name]).mean() / len(axes) ** 0.5
            self._whiteners[name] = scale * (axes / (powers + _DAMPING * powers.mean()).sqrt()).T
            outputs = self._back.matrices[name].numel() // len(axes)
            self._parameters[name] = torch.zeros(outputs, len(axes), requires_grad=True)
        return list(self._parameters.values())

    def update(self) -> None:
        """Work the changes out from the parameters."""
        for name, matrix in self._back.matrices.items():
            change = self._parameters[name] @ self._whiteners[name]
            change = change.T if matrix.ndim == 2 else change[..., None, None]
            self.changes[name] = change + self._earlier.get(name, 0)

    def keep(self, share: float) -> None:
        """End a course with only that share of the changes, on which the next one builds."""
        self._earlier = {name: share * by.detach() for name, by in self.changes.items()}
        self.changes = dict(self._earlier)

    def spelling_loss(self, crops: np.ndarray, texts: list[str]) -> Tensor:
        """CTC's loss."""
        logits = self._back(self._front(crops), self.changes) @ self._latin[0] + self._latin[1]
        return ctc_losses(logits, [[self.latin[c] for c in text] for text in texts]).sum()

    def holding_loss(self, crops: np.ndarray, texts: list[str]) -> Tensor:
        """How far the readings and features have moved, and CTC's loss on any caseless labels."""
        inner, (weights, biases) = self._front(crops), self._back.classes
        before, now = self._back(inner, {}), self._back(inner, self.changes)
        logits = before @ weights + biases
        likely = (logits - logits.amax(2, keepdim=True)).amax((0, 1)) > -12
        # Neighbouring columns are averaged, for it does not matter which of them shows a letter.
        old, new = (
            functional.avg_pool1d(each.softmax(2).mT, 3, 1, 1) + 1e-6
            for each in (logits[..., likely], now @ weights[:, likely] + biases[likely])
        )
        apart = (old * (old / new).log()).sum()
        moved = (now - before).square().sum() / before.square().sum(2).mean()
        loss = _HOLD * apart + _HOLD_FEATURES * moved
        if any(texts):
            chances = (now @ self._latin[0] + self._latin[1]).softmax(2) @ self._caseless + 1e-12
            labels = [[_PLAIN.index(c) for c in text] for text in texts]
            loss = loss + _REAL * ctc_losses(chances.log(), labels).sum()
        return loss


def _steps(
    pupil: Pupil, usual: Iterable[Kind], plan: Sequence[Step], steps: int, rate: float
) -> Iterator[tuple[float, float]]:
    """Go round the plan, on lines that are never seen twice. Yields both losses."""
    parameters = pupil.parameters(map(next, usual))
    optimiser = Muon(parameters, rate, 0.0)
    pupil.update()
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = rate * min((step + 1) / 20, 1 - step / steps)
        optimiser.zero_grad()
        taught, kept = plan[step % len(plan)]
        loss = sum(pupil.spelling_loss(*next(kind)) for kind in taught) / 3
        apart = sum(pupil.holding_loss(*next(kind)) for kind in kept)
        ((loss + apart) / (_BATCH_WIDTH / PITCH)).backward()
        torch.nn.utils.clip_grad_norm_(parameters, 1.0)
        optimiser.step()
        pupil.update()
        yield loss.item(), apart.item()


def course(
    pupil: Pupil, data: Path, packages: Path, steps: int, seed: int, number: int
) -> Iterator[tuple[float, float]]:
    """Course 0 teaches old papers, 1 wins back what that costs other text, and 2 adds another r."""
    rng, backgrounds = Random(seed), Backgrounds(data / "scenes", 8)
    prose = Prose(set(pupil.latin))
    hands, typed, mixed, real, others, black, codes = (
        _batches(rng, lines)
        for lines in (
            handwritten(rng, packages, prose, 0.4 * (number == 2)),
            typewritten(rng, packages, prose),
            rendered(rng, packages, backgrounds, set(pupil.latin)),
            held.real(rng, data),
            held.others(rng, packages, backgrounds),
            held.blackletter(rng, packages, backgrounds),
            held.codes(rng, packages, backgrounds),
        )
    )
    if number == 0:
        third, kept = (hands, typed, hands, mixed), (real, others, real)
        plan = [([hands, typed, third[n % 4]], [kept[n % 3]]) for n in range(12)]
        return _steps(pupil, (hands, typed, real, real, others) * 6, plan, steps, _RATE)
    plan = [([hands], [black, codes]), ([typed], [black, real]), ([hands], [codes, real])]
    plan += [([hands], [black, others])]
    return _steps(pupil, (hands, typed, real, black, codes) * 3, plan, steps, _RATE / 2)
