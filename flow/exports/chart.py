"""Screen time as a picture."""

import os
from collections.abc import Sequence

from flow.search.tally import Tally
from flow.text.plaintext import plain

_DAYS = {"day": 1, "month": 30, "year": 365}
_MOST_BARS = 30
_MOST_LETTERS = 40


def write_chart(rows: Sequence[Tally], by: str | None, path: str | os.PathLike[str]) -> None:
    """Draw each query's seconds for each group; its hits, if they are all in stills."""
    import numpy as np
    from matplotlib import rc_context
    from matplotlib.dates import date2num
    from matplotlib.figure import Figure  # not pyplot, which looks for a display

    measure = "seconds" if any(row.seconds for row in rows) else "hits"
    values: dict[str, dict[str | None, float]] = {}
    for row in rows:
        values.setdefault(row.query, {})[row.group] = getattr(row, measure)
    groups = list(dict.fromkeys(row.group for row in rows))
    with rc_context({"text.parse_math": False}):  # a dollar sign is text
        figure = Figure((8, 4.5), dpi=150, layout="constrained")
        axes, label = figure.subplots(), "Seconds on screen" if measure == "seconds" else "Hits"
        if by in _DAYS:  # on a true axis of time; what has no date has no place there
            dated = sorted(group for group in groups if group)
            days = date2num(np.array(dated, "datetime64[D]"))
            span = _DAYS[by] * 0.8 / max(len(values), 1)
            shapes = [
                axes.bar(days + n * span, [own[d] for d in dated], span, align="edge", ec=f"C{n}")[
                    0
                ]
                for n, own in enumerate(values.values() if dated else ())
            ]
            axes.xaxis_date()
            axes.set(ylabel=label, ylim=(0, None))
            figure.autofmt_xdate()
        else:
            groups.sort(key=lambda group: -sum(own.get(group, 0) for own in values.values()))
            shown, width = groups[:_MOST_BARS], 0.8 / max(len(values), 1)
            places = np.arange(len(shown))
            shapes = [
                axes.barh(places + n * width, [own.get(group, 0) for group in shown], width)[0]
                for n, own in enumerate(values.values() if shown else ())
            ]
            names = [
                plain(group or ("(none)" if by else "all"))[-_MOST_LETTERS:] for group in shown
            ]
            axes.set_yticks(places + 0.4 - width / 2, names)
            axes.invert_yaxis()
            rest = f" (the first {_MOST_BARS} of {len(groups):,})" if groups[_MOST_BARS:] else ""
            axes.set(xlabel=label + rest)
        axes.legend(shapes, [plain(query) for query in values][: len(shapes)])
        axes.grid(alpha=0.3)
        figure.savefig(path)
