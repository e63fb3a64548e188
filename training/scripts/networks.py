"""The two networks on top of the frozen backbone: a small router, and the reader."""

import unicodedata

import torch
from torch import Tensor, nn
from torch.nn import functional

from flow.models.scripts.router import POSES
from training.scripts.shards import Batch
from training.scripts.table import SCRIPTS, Script, classes
from training.shared.ctc import ctc_losses

FEATURES = 96 * 6 + 160 * 3
_LATE = 160 * 3  # those of the backbone's last stage
_EMBEDDING = 128


class _Block(nn.Module):
    """A residual convolution over three columns, as matrix products: they are the fastest."""

    def __init__(self, width: int, hidden: int, reach: int) -> None:
        super().__init__()
        self.reach = reach
        self.norm = nn.LayerNorm(width)
        self.widen, self.narrow = nn.Linear(3 * width, hidden), nn.Linear(hidden, width)

    def forward(self, columns: Tensor) -> Tensor:
        middle = self.norm(columns)
        padded = functional.pad(middle, (0, 0, self.reach, self.reach))
        around = torch.cat([padded[:, : -2 * self.reach], middle, padded[:, 2 * self.reach :]], 2)
        return columns + self.narrow(functional.relu(self.widen(around)))


class _Trunk(nn.Module):
    """From the last `features` of each 4 pixels to `width` numbers for each 8."""

    def __init__(self, features: int, width: int, hidden: int, reaches: tuple[int, ...]) -> None:
        super().__init__()
        self.features = features
        self.register_buffer("mean", torch.zeros(2 * features))
        self.register_buffer("spread", torch.ones(2 * features))
        self.stem = nn.Linear(2 * features, width)
        self.blocks = nn.Sequential(*(_Block(width, hidden, reach) for reach in reaches))
        self.norm = nn.LayerNorm(width)

    def standardise(self, features: Tensor) -> None:
        """Take the inputs' scale from a sample of them."""
        flat = features[..., -self.features :].flatten(0, 1).float()
        self.mean.copy_(flat.mean(0).repeat(2))
        self.spread.copy_(flat.std(0).repeat(2) + 0.02)

    def forward(self, features: Tensor) -> Tensor:
        pairs = features[..., -self.features :].reshape(features.shape[0], -1, 2 * self.features)
        if not self.training:  # in integers, inputs and weights must each be of one scale
            return self.norm(self.blocks(self.stem((pairs - self.mean) / self.spread)))
        weight = self.stem.weight / self.spread  # far cheaper than scaling the inputs
        bias = self.stem.bias - (weight * self.mean).sum(1)
        return self.norm(self.blocks(functional.linear(pairs, weight, bias)))


def _verdict_loss(votes: Tensor, truth: Tensor, ignored: int = -1) -> Tensor:
    """A line's logit is the soft maximum of its columns': one foreign word is enough."""
    return functional.cross_entropy(votes.float().logsumexp(1), truth, ignore_index=ignored)


class Router(nn.Module):
    """Each column votes for the line's script, or that it is no text, and for its pose."""

    def __init__(self) -> None:
        super().__init__()
        self.trunk = _Trunk(_LATE, 96, 128, (1, 2))
        self.scripts, self.poses = nn.Linear(96, len(SCRIPTS) + 1), nn.Linear(96, len(POSES))
        self.wanted = torch.ones(len(SCRIPTS) + 1, len(POSES), dtype=torch.bool)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        columns = self.trunk(features)
        return self.scripts(columns), self.poses(columns)

    def losses(self, batch: Batch) -> dict[str, tuple[Tensor, float]]:
        """Each loss, with its weight."""
        scripts, poses = self(batch.features)
        return {
            "script": (_verdict_loss(scripts, batch.scripts), 1),
            "pose": (_verdict_loss(poses, batch.poses), 1),
        }


class _Alphabet(nn.Module):
    """A script's classes, each the sum of its Unicode parts: a syllable's jamo, or и and breve."""

    def __init__(self, script: Script, parts: dict[str, int]) -> None:
        super().__init__()
        self.numbers = {c: n for n, c in enumerate("\0" + classes(script))}
        self.coarse = len(self.numbers) > 1000  # syllables are wide, and many: skip every other
        spelt = [unicodedata.normalize("NFD", c) for c in self.numbers]
        self.parts = torch.tensor([parts.setdefault(p, len(parts)) for c in spelt for p in c])
        self.starts = torch.tensor([0, *map(len, spelt[:-1])]).cumsum(0)
        self.bias = nn.Parameter(torch.zeros(len(self.numbers)))
        self.bias.data[0] = torch.tensor(4.0 * len(self.numbers)).log()

    def weight(self, parts: Tensor) -> Tensor:
        """(classes, embedding)."""
        return functional.embedding_bag(self.parts, parts, self.starts, mode="sum")

    def encode(self, label: str) -> list[int]:
        """A label's classes. Latin letters lose their accents, and what remains unknown goes."""
        plain = (c if c in self.numbers else unicodedata.normalize("NFD", c)[0] for c in label)
        return [self.numbers[c] for c in plain if c in self.numbers]


class Reader(nn.Module):
    """One trunk for all scripts, which votes again on the script, and an alphabet for each."""

    def __init__(self) -> None:
        super().__init__()
        self.trunk = _Trunk(FEATURES, 256, 384, (1, 1, 2, 1))
        self.scripts = nn.Linear(256, len(SCRIPTS) + 1)
        self.embed = nn.Linear(256, 2 * _EMBEDDING)
        parts: dict[str, int] = {}
        self.alphabets = nn.ModuleList(_Alphabet(script, parts) for script in SCRIPTS)
        self.parts = nn.Parameter(torch.randn(len(parts), _EMBEDDING) * 0.03)
        self.wanted = torch.zeros(len(SCRIPTS) + 1, len(POSES), dtype=torch.bool)
        self.wanted[:, POSES.index("upright")] = True
        self.wanted[:-1, POSES.index("stacked")] = torch.tensor([bool(s.letters) for s in SCRIPTS])

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Votes for each 8 pixels, and an embedding for each 4."""
        columns = self.trunk(features)
        return self.scripts(columns), self.embed(columns).reshape(features.shape[0], -1, _EMBEDDING)

    def losses(self, batch: Batch) -> dict[str, tuple[Tensor, float]]:
        """Each loss, with its weight: connectionist temporal classification, by script."""
        votes, embedded = self(batch.features)
        losses = {"script": (_verdict_loss(votes, batch.scripts), 1.0)}
        counts = batch.scripts.bincount(minlength=len(SCRIPTS) + 1).tolist()
        labels = iter(batch.labels)
        for script, alphabet, own in zip(SCRIPTS, self.alphabets, embedded.split(counts)):  # noqa: B905
            targets = [alphabet.encode(next(labels)) for _ in own]
            if any(targets) and (script.letters or script.name == "latin"):
                if not all(targets):  # real crops teach only the script
                    own, targets = own[[bool(t) for t in targets]], [t for t in targets if t]
                own = own[:, ::2] if alphabet.coarse else own
                logits = functional.linear(own, alphabet.weight(self.parts), alphabet.bias)
                loss = ctc_losses(logits.float(), targets).sum()
                columns = embedded.shape[1] / 50  # so that a line of 200 pixels counts as one
                losses[script.name] = loss / len(own) / columns, 0.5 * len(own) / len(embedded)
        return losses
