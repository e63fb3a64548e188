"""How `glyphflow search` shows its hits to a person."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from flow.cli.progress import counted
from flow.cli.terminal import err, out, plain

if TYPE_CHECKING:
    from flow.search.advice import Advice
    from flow.search.engine import Results
    from flow.search.hits import Hit
    from flow.search.inquiry import Scope

_LEAST_ROOM = 24  # columns for the text, or it goes under the rest


def show_advice(query: str, advice: "Advice") -> None:
    """Say why there is no hit, and show the closest matches."""
    err.print(f"No hits for '{plain(query)}'. {plain(advice.reason)}", soft_wrap=True)
    if advice.suggestions:
        err.print(f"Did you mean: {plain(', '.join(advice.suggestions))}?", soft_wrap=True)
    if advice.doubtful:
        err.print("The closest matches, which may be other words:", style="dim")
        _print_table(advice.doubtful, outlines=False, mark=" doubtful")


def show_hits(found: "Results", offset: int, scope: "Scope") -> None:
    """Print a table, and how much of the whole it is."""
    total = f"{found.total:,}" if found.is_exact else f"more than {found.total:,}"
    if not (hits := found.hits):
        err.print(f"There are {total} hits, and --offset passes over them all.", soft_wrap=True)
        return
    _print_table(hits, scope.every)
    if offset or len(hits) < found.counted:
        first = f"the {'newest' if scope.by_date else 'best'} {len(hits):,}"
        shown = f"{offset + 1:,} to {offset + len(hits):,}" if offset else first
        err.print(f"These are {shown} of {total} hits; --limit 0 shows all.", style="dim")


def _print_table(hits: "Sequence[Hit]", outlines: bool, mark: str = "") -> None:
    """Print the hits as a table.

    In a pipe, each hit is one row. On a terminal the text wraps between words, but a path is never
    broken.
    """
    from rich.cells import cell_len
    from rich.text import Text

    rows = [("Score", "Date", "Where", "Source", "Text")]
    for hit in hits:
        place = (hit.date or "")[:10], _where(hit, outlines), plain(_short(hit.source))
        copies = f" (and in {counted(len(hit.copies), 'other file')})" if hit.copies else ""
        rows.append((f"{hit.score:.2f}{mark}", *place, plain(hit.text) + copies))
    columns = [n for n in range(4) if any(row[n] for row in rows[1:])]
    widths = {n: max(cell_len(row[n]) for row in rows) + 2 for n in columns}
    is_under = out.is_terminal and out.width - sum(widths.values()) < _LEAST_ROOM
    margin = " " * (widths[0] if is_under else sum(widths.values()))
    printed = []
    for row in rows:
        facts = "".join(row[n] + " " * (widths[n] - cell_len(row[n])) for n in columns)
        text = [row[-1]]
        if out.is_terminal:
            text = [
                part.plain.rstrip() for part in Text(row[-1]).wrap(out, out.width - len(margin))
            ]
        if not is_under:
            printed.append(facts + f"\n{margin}".join(text))
        elif row is rows[0]:
            printed.append(facts.rstrip())
        else:
            if cell_len(facts.rstrip()) > out.width:
                facts = f"{facts.rstrip().removesuffix(row[3]).rstrip()}\n{margin}{row[3]}"
            printed.append(f"\n{margin}".join([facts.rstrip(), *text]))
    out.print(printed[0], style="bold", soft_wrap=True)
    print("\n".join(printed[1:]).encode(out.encoding, "backslashreplace").decode(out.encoding))


def _where(hit: "Hit", outlines: bool) -> str:
    from flow.search.hits import timecode

    if hit.start is None or hit.end is None:
        x, y = (round(sum(axis) / len(axis)) for axis in zip(*hit.polygon, strict=True))
        return ", ".join([f"page {hit.page + 1}"] * bool(hit.page) + [f"x {x} y {y}"] * outlines)
    return f"{timecode(hit.start)} - {timecode(hit.end)}"


def _short(url: str) -> str:
    return min(url, os.path.relpath(url), key=len) if os.path.isabs(url) else url
