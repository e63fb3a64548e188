"""Index the real clips whose text is written down, and score each tree's clean export."""

from pathlib import Path

from benchmarks.sets.trees import Tree
from benchmarks.video.account import HELD_OUT, Account, labels, score
from benchmarks.video.programme import duration, join

_SUBTITLED = 0.7  # the confidence from which the release, which has no --clean, makes subtitles


def labelled_clips(data: Path, work: Path) -> dict[str, Path]:
    """By their names in the labels. A clip that is labelled only at its start is cut there."""
    clips = {}
    for name, truth in labels().items():
        path, end = data / name, max(label.end for label in truth)
        clips[name] = join([path], work / path.name, end) if duration(path) > 5 * end else path
    return clips


def run_account(clips: dict[str, Path], work: Path, tree: Tree) -> tuple[dict[str, Account], float]:
    """The accounts of the tuning clips, the held-out ones and all; and indexing's CPU seconds."""
    store = work / f"{tree.name}-account"
    seconds = tree.index(clips.values(), store, "balanced")
    asked = ["--min-confidence", _SUBTITLED] if tree.name == "release" else ["--clean"]
    rows = tree.run("export", "--store", store, *asked)[1]
    accounts = {"Tuning": Account(), "Held out": Account()}
    for name, truth in labels().items():
        own = [{"kind": None} | row for row in rows if Path(row["source"]) == clips[name]]
        accounts["Held out" if Path(name).stem in HELD_OUT else "Tuning"] += score(own, truth)
    return accounts | {"All": sum(accounts.values(), Account())}, seconds
