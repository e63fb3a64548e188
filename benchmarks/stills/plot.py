"""mAP against speed, for the profiles and the peers."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

Points = Mapping[str, tuple[float, float]]
"""For each system's name, its pictures a second and its mAP from 0 to 100."""


def write_plot(profiles: Points, peers: Points, title: str, path: Path) -> None:
    """Draw the profiles as one line, and each peer as a point."""
    figure = Figure((7, 4.2), dpi=130, layout="constrained")
    axes = figure.subplots()
    for label, points, colour, marks, rise in (
        ("Glyphflow", profiles, "#1f63b5", "o-", 9),
        ("OCR, then fuzzy matching", peers, "#b4530a", "s", -15),
    ):
        if points:
            axes.plot(*zip(*sorted(points.values()), strict=True), marks, color=colour, label=label)
        for name, point in points.items():
            axes.annotate(
                name, point, (0, rise), textcoords="offset points", ha="center", color=colour
            )
    axes.set(xscale="log", xlabel="Pictures a second (log scale)", ylabel="mAP", title=title)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(0.14)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path)
