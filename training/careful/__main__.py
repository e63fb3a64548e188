"""Make careful-classes.npz. It needs no PyTorch, and about three minutes of one core."""

import argparse
import string
import unicodedata
from itertools import islice
from pathlib import Path
from random import Random

import numpy as np
from scipy.special import logsumexp

from flow.config.models import ModelSettings
from flow.lines import Pixels
from flow.models.onnx_graph import Graph
from flow.models.recogniser import PITCH, as_tensor
from flow.models.session import CPU, Session
from flow.models.trim import class_layer, trimmed
from flow.models.weights import TRAINED, model_files
from flow.stages.read.rectify import rectify
from training.careful.fit import Example, Floats, fitted
from training.careful.lines import VIETNAMESE, rendered
from training.rendering.backgrounds import Backgrounds
from training.scripts.photos import upright_words

_NEW = VIETNAMESE + VIETNAMESE.upper()
_ACCENTED = "àáâãäçèéêëìíîïòóôõöùúûüýăđĩũơưồ"
_OLD = ["", *" ,.'ß", *string.ascii_letters, *_ACCENTED, *_ACCENTED.upper()]
_UNHEARD = -5.0  # the logit with which a new class begins, beside its plain letter's


class Layer:
    """The careful recogniser, cut before its layer of classes."""

    def __init__(self) -> None:
        files = model_files(ModelSettings())
        file, entries = files["recogniser", "small"], files["dictionary", "small"].entries()
        graph = Graph(file.read())
        product, add = class_layer(graph)
        self._whole = np.vstack([graph.weights[node.input[1]] for node in (product, add)])
        model = trimmed(graph, taps=(product.input[0],), centres=True)
        self._session = Session(model, file.path, file.setting, CPU, 1)
        old = [entry for entry in _OLD if entry in entries]
        self.classes = old + [letter for letter in _NEW if letter not in entries]
        self._old = [entries.index(entry) for entry in old]
        plain = [unicodedata.normalize("NFD", letter)[0] for letter in self.classes[len(old) :]]
        self.start = np.zeros((len(self._whole), len(self.classes)), np.float32)
        """(inputs, classes) the rows with which the new classes begin; 0 for the others."""
        self.start[:, len(old) :] = self._whole[:, [entries.index(letter) for letter in plain]]
        self.start[-1, len(old) :] += _UNHEARD

    def example(self, crop: Pixels, text: str | None) -> Example:
        """A crop's features and logits."""
        (features,) = self._session.run(as_tensor([crop], -(-crop.shape[1] // PITCH) * PITCH))[1]
        features = np.pad(features, ((0, 0), (0, 1)), constant_values=1)
        every, logits = features @ self._whole, features @ self.start
        logits[:, : len(self._old)], every[:, self._old] = every[:, self._old], -np.inf
        label = None if text is None else np.array([self.classes.index(c) for c in text])
        return Example(features, np.c_[logits, logsumexp(every, axis=1)], label)

    def parts(self) -> tuple[Floats, Floats]:
        """(parts, classes) which parts make up each class, and whether each part is new."""
        owned = [[entry] for entry in self.classes[: len(self._old)]]
        for letter in self.classes[len(self._old) :]:
            base, *marks = unicodedata.normalize("NFD", letter)
            owned.append([f"+{part}" for part in ("", letter, base, base.lower() * 2, *marks)])
        names = sorted({part for own in owned for part in own})
        table = np.array([[name in own for own in owned] for name in names], np.float32)
        return table, np.array([name.startswith("+") for name in names])


def examples(layer: Layer, data: Path, packages: Path, count: int, seed: int) -> list[Example]:
    """Rendered lines to learn from, and half as many real words that must not be forgotten."""
    rng = Random(seed)
    lines = rendered(rng, packages, Backgrounds(data / "scenes", 8), set(layer.classes))
    words = rng.sample(list(upright_words(data / "scenes")), count // 2)
    crops = [*islice(lines, count), *((rectify(*word[:2]), None) for word in words)]
    return [layer.example(crop, text) for crop, text in crops if crop.shape[1] > 4 * PITCH]


def save(layer: Layer, change: Floats, folder: Path) -> None:
    """Write the rows that are added to the layer's own, or appended to it."""
    rows = (layer.start + change).astype(np.float16)
    np.savez(folder / "careful-classes.npz", classes=np.array(layer.classes), rows=rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.careful", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds scenes/")
    parser.add_argument("--packages", type=Path, required=True, help="where the fonts are unpacked")
    parser.add_argument("--output", type=Path, default=TRAINED, help="default: the shipped weights")
    parser.add_argument("--lines", type=int, default=3000)
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for needed in (options.data / "scenes/words.jsonl", options.packages / "careful"):
        if not needed.exists():
            parser.error(f"{needed}: no such file or folder; see docs/code/training.md")
    layer = Layer()
    seen = examples(layer, options.data, options.packages, options.lines, options.seed)
    save(layer, fitted(seen, *layer.parts(), options.epochs, options.seed), options.output)


if __name__ == "__main__":
    main()
