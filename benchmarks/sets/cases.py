"""Drawn inputs, each with a query and the right result at the default threshold."""

from pathlib import Path
from typing import Any

from benchmarks.sets.trees import Tree
from benchmarks.video.scores import TOLERANCE


def run_cases(tree: Tree, data: Path, store: Path) -> tuple[int, list[str], float]:
    """The number of cases, those that fail, and the CPU seconds of indexing them."""
    folder = data / "cases"
    rows = [row.split("\t") for row in (folder / "cases.tsv").read_text("utf-8").splitlines()[1:]]
    failed, seconds = [], 0.0
    for profile in sorted({row[3] for row in rows}):
        own = [row[:3] for row in rows if row[3] == profile]
        sources = sorted({folder / Path(file).parts[0] for file, _, _ in own})
        seconds += tree.index(sources, store, profile)
        hits = tree.search(store, (query for _, query, _ in own))
        failed += [
            f"{query} in {file}"
            for file, query, expected in own
            if not _is_right(
                [h for h in hits[query] if Path(h["source"]) == folder / file], expected
            )
        ]
    return len(rows), failed, seconds


def _is_right(hits: list[Any], expected: str) -> bool:
    match expected.split():
        case ["hit"]:
            return bool(hits)
        case ["no", "hit"]:
            return not hits
        case [count, "hit"]:
            return len(hits) == int(count)
        case ["date", day]:
            return any((hit["date"] or "").startswith(day) for hit in hits)
        case [times, "s"]:
            start, end = map(float, times.split("-"))
            errors = [max(abs(hit["start"] - start), abs(hit["end"] - end)) for hit in hits]
            return len(errors) == 1 and errors[0] <= TOLERANCE
    raise SystemExit(f"cases.tsv: cannot tell what {expected!r} expects")
