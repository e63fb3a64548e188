"""Precision against recall, as a picture."""

import os
from pathlib import Path

from flow.errors import UsageError
from flow.evaluation.evaluate import Evaluation
from flow.evaluation.metrics import RECALLS
from flow.media.replacing import check_replaceable, format_by_name

_FORMATS = (".png", ".svg", ".pdf", ".jpg")


def check_plot_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name that `write_plot` would fail on, before the queries are run."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise UsageError(f"{path}: a plot's name must end in {', '.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise UsageError(f"{path}: no such folder")
    check_replaceable(path, format_by_name(path))


def write_plot(evaluation: Evaluation, path: str | os.PathLike[str]) -> None:
    """Draw the mean of the queries' interpolated precision."""
    from matplotlib.figure import Figure  # not pyplot, which looks for a display

    check_plot_name(path)
    figure = Figure((6, 4.5), dpi=150, layout="constrained")
    axes = figure.subplots()
    axes.plot(RECALLS, evaluation.curve, linewidth=2)
    axes.set(xlabel="Recall", ylabel="Precision", xlim=(0, 1), ylim=(0, 1.02))
    axes.set_title(
        f"{evaluation.rank}: mAP {100 * evaluation.map:.2f}, "
        f"{len(evaluation.results):,} queries over {evaluation.sources:,} sources"
    )
    axes.grid(alpha=0.3)
    figure.savefig(path)
