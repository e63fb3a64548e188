"""Make careful-layers.npz, on top of the shipped careful-classes.npz."""

from pathlib import Path

import numpy as np

from flow.config.models import ModelSettings
from flow.models.onnx_graph import Graph
from flow.models.trim import adapt
from flow.models.weights import model_files
from training.careful.tune import Pupil, course
from training.shared.command import Command

_SHARES = (0.6, 1.0, 1.0)  # of the change that is kept after each course


def new_pupil() -> Pupil:
    """The careful recogniser with our classes, and its other layers as they came."""
    files = model_files(ModelSettings())
    graph = Graph(files["recogniser", "small"].read())
    with np.load(files["recogniser", "classes"].path) as classes:
        entries = adapt(graph, files["dictionary", "small"].entries(), classes, {})
    return Pupil(graph.serialised(), entries)


def save(changes: dict[str, np.ndarray], folder: Path) -> None:
    """Write the changes in 8 bits, with a scale for each row."""
    arrays = {}
    for name, change in changes.items():
        scale = np.abs(change).max(axis=1, keepdims=True).clip(1e-12) / 127
        arrays[name] = np.rint(change / scale).astype(np.int8)
        arrays[f"{name}.scale"] = scale.astype(np.float32)
    np.savez(folder / "careful-layers.npz", **arrays)


def main() -> None:
    command = Command("careful.layers", "the careful recogniser's last layers", resumes=False)
    command.add_argument(
        "--steps", type=int, nargs=3, default=(1000, 250, 100), help="of each course"
    )
    options = command.parse_args()
    folders = ("careful", "hands", "typed", "usr/share/fonts/opentype")
    command.begin(options, [options.packages / folder for folder in folders])
    pupil = new_pupil()
    for number, (steps, share) in enumerate(zip(options.steps, _SHARES, strict=True)):
        seed = options.seed + number
        losses = course(pupil, options.data, options.packages, steps, seed, number)
        for step, (taught, held) in enumerate(losses, 1):
            if step % 50 == 0:
                print(f"step {step}: old papers {taught:.2f}, other text {held:.2f}", flush=True)
        pupil.keep(share)
    save({name: by.numpy() for name, by in pupil.changes.items()}, options.output)


if __name__ == "__main__":
    main()
