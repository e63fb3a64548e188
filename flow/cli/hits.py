"""How `glyphflow search` shows its hits to a person."""

import os
from typing import TYPE_CHECKING

from flow.cli.terminal import err, out, plain

if TYPE_CHECKING:
    from flow.search.advice import Advice
    from flow.search.engine import Results
    from flow.search.hits import Hit


def show_advice(query: str, advice: "Advice") -> None:
    """Say why there is no hit."""
    err.print(f"No hits for '{plain(query)}'. {plain(advice.reason)}", soft_wrap=True)
    if advice.suggestions:
        err.print(f"Did you mean: {plain(', '.join(advice.suggestions))}?", soft_wrap=True)


def show_hits(found: "Results", offset: int, outlines: bool) -> None:
    """Print a table, and how much of the whole it is."""
    total = f"{found.total:,}" if found.is_exact else f"more than {found.total:,}"
    if not (hits := found.hits):
        err.print(f"There are {total} hits, and --offset passes over them all.", soft_wrap=True)
        return
    _print_table(hits, outlines)
    if offset or len(hits) < found.counted:
        shown = f"{offset + 1:,} to {offset + len(hits):,}" if offset else f"the best {len(hits):,}"
        err.print(f"These are {shown} of {total} hits; --limit 0 shows all.", style="dim")


def _print_table(hits: "list[Hit]", outlines: bool) -> None:
    """One row a hit however narrow the terminal, so that a path can be copied or piped."""
    from rich.cells import cell_len

    rows = [("Score", "Where", "Source", "Text")]
    rows += [
        (f"{h.score:.2f}", _where(h, outlines), plain(_short(h.source)), plain(h.text))
        for h in hits
    ]
    columns = [n for n in range(3) if any(row[n] for row in rows[1:])]
    widths = {n: max(cell_len(row[n]) for row in rows) for n in columns}
    lines = [
        "".join(row[n] + " " * (widths[n] + 2 - cell_len(row[n])) for n in columns) + row[3]
        for row in rows
    ]
    out.print(lines[0], style="bold", soft_wrap=True)
    print("\n".join(lines[1:]).encode(out.encoding, "backslashreplace").decode(out.encoding))


def _where(hit: "Hit", outlines: bool) -> str:
    from flow.search.hits import timecode

    if hit.start is None or hit.end is None:
        x, y = (round(sum(axis) / len(axis)) for axis in zip(*hit.polygon, strict=True))
        return ", ".join([f"page {hit.page + 1}"] * bool(hit.page) + [f"x {x} y {y}"] * outlines)
    return f"{timecode(hit.start)} - {timecode(hit.end)}"


def _short(url: str) -> str:
    return min(url, os.path.relpath(url), key=len) if os.path.isabs(url) else url
