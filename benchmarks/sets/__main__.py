"""Index and search every labelled set with this tree and with the release, one core each.

The two run at the same time, so that the machine's drift falls on both alike.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.commands import print_table
from benchmarks.sets.account import labelled_clips, run_account
from benchmarks.sets.cases import run_cases
from benchmarks.sets.retrieval import NAMES, Labelled, Measures, load
from benchmarks.sets.trees import ROOT, Tree, release
from benchmarks.video.account import HEADER

_HEADER = ("Set", "Files", "mAP", "Found", "Unlabelled hits", "False hits", "CPU seconds", "Speed")
_SETS = (*NAMES, "cases", "account")


def warm_up(data: Path, work: Path, tree: Tree) -> None:
    """Compile the kernels, which would otherwise count towards the first set."""
    store = work / f"{tree.name}-warm"
    photos = sorted((data / "svt" / "train").iterdir())[:10]
    tree.index([data / "video" / "highway.mp4", *photos], store, "balanced")
    tree.search(store, ["road"])


def measure(labelled: Labelled, store: Path, profile: str, tree: Tree) -> tuple[Measures, float]:
    """A set's measures, and the CPU seconds of indexing it."""
    store = store.with_name(f"{tree.name}-{store.name}")
    seconds = tree.index(labelled.files, store, profile)
    ranked = tree.search(store, labelled.queries, "--min-score", 0)
    return labelled.measure(ranked, tree.search(store, labelled.decoys)), seconds


def cells(own: Measures, old: Measures) -> list[str]:
    """Each measure with the release's beside it, in bold if it has got worse."""
    forms, signs = (".2%", ".1%", "d", "d"), (1, 1, -1, -1)
    texts = [f"{a:{form}} ({b:{form}})" for a, b, form in zip(own, old, forms, strict=True)]
    worse = [sign * (a - b) < -1e-4 for a, b, sign in zip(own, old, signs, strict=True)]
    return [f"**{text}**" if is_so else text for text, is_so in zip(texts, worse, strict=True)]


def times(own: float, old: float) -> list[str]:
    """CPU seconds, and how many times as fast as the release."""
    return [f"{own:.1f} ({old:.1f})", f"{old / own:.2f}x"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="folder of the public data sets")
    parser.add_argument(
        "--work", type=Path, required=True, help="folder for the release and stores"
    )
    parser.add_argument("--sets", nargs="+", choices=_SETS, default=_SETS)
    parser.add_argument("--profile", default="balanced")
    parser.add_argument("--release-python", help="a Python that has the release's dependencies")
    options = parser.parse_args()
    data, work = options.data.resolve(), options.work.resolve()
    if not data.is_dir():
        raise SystemExit(
            f"{data}: no such folder. docs/benchmarks.md lists the sets that it holds."
        )
    work.mkdir(parents=True, exist_ok=True)
    trees = Tree("tree", ROOT, sys.executable), release(work, options.release_python)
    rows, notes, accounts = [], [], []
    with ThreadPoolExecutor(len(trees)) as pool:
        list(pool.map(partial(warm_up, data, work), trees))
        for name in (name for name in NAMES if name in options.sets):
            labelled = load(name, data, work)
            run = partial(measure, labelled, work / name, options.profile)
            (own, seconds), (old, old_seconds) = pool.map(run, trees)
            rows.append([name, len(labelled.files), *cells(own, old), *times(seconds, old_seconds)])
            print(*rows[-1], sep="  ", file=sys.stderr, flush=True)
        if "cases" in options.sets:
            both = pool.map(lambda tree: run_cases(tree, data, work / f"{tree.name}-cases"), trees)
            (count, failed, seconds), (_, failed_before, old_seconds) = both
            right = f"{count - len(failed)} ({count - len(failed_before)}) of {count}"
            rows.append(["cases", "", "", right, "", "", *times(seconds, old_seconds)])
            notes = [f"{'Still' if c in failed_before else '**Newly**'} wrong: {c}" for c in failed]
        if "account" in options.sets:
            clips = labelled_clips(data, work)
            (new, seconds), (before, old_seconds) = pool.map(
                partial(run_account, clips, work), trees
            )
            rows.append(["account", len(clips), "", "", "", "", *times(seconds, old_seconds)])
            accounts = [[name, *account.cells()] for name, account in new.items()]
            accounts.append(["All, by the release", *before["All"].cells()[:-1], ""])
    print(f"With `{options.profile}`. The release is in brackets, and what is worse is bold.\n")
    print_table(_HEADER, rows)
    if accounts:
        print_table(["Clips", *HEADER], accounts)
    print(*notes, sep="\n")


if __name__ == "__main__":
    main()
