"""How near `index --estimate` comes to a real run."""

import json
import resource
from pathlib import Path

from benchmarks.commands import glyphflow, index_afresh, print_table

_MIXED = ("svt/train", "curved/images", "pages/receipts/images", "plates", "video")


def against_a_run(data: Path, work: Path) -> None:
    """Over street photos, signs, receipts, cars and clips. Times are of all processes."""
    folders, store = [data / name for name in _MIXED], work / "estimated"
    began = _cpu()
    guess = json.loads(
        glyphflow("index", *folders, "--store", work / "none", "--estimate", "--json")[1]
    )
    sampled = _cpu()
    report = index_afresh(folders, store)[1]
    seconds, size = _cpu() - sampled, sum(p.stat().st_size for p in store.rglob("*") if p.is_file())
    rows = [
        (
            f"`{key}`",
            f"{guess[key]:,.0f}",
            "{:,.0f} to {:,.0f}".format(*guess[f"{key}_range"]),
            f"{real:,.0f}",
            f"{guess[key] / real - 1:+.0%}",
        )
        for key, real in {"core_seconds": seconds, "store_bytes": size}.items()
    ]
    title = f"{report['indexed']} files; estimating took {sampled - began:.0f} s"
    print_table((title, "Estimate", "Range", "Real", "Error"), rows)


def _cpu() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
