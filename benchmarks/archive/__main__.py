"""Index a million frames of generated video, and measure how indexing scales.

python -m benchmarks.archive --data DATA --work WORK [--only PART] [--frames N] [--files N]
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.archive.films import (
    FILM_FRAMES,
    HEIGHT,
    WIDTH,
    Caption,
    count_frames,
    generate,
    vocabulary,
)
from benchmarks.archive.rerun import unchanged_rerun
from benchmarks.archive.sizing import sizing
from benchmarks.commands import argument_parser, glyphflow, index_afresh, print_table
from flow.config import Settings
from flow.search.engine import search
from flow.search.hits import Hit
from flow.store.snapshot import open_snapshot

PARTS = ("million", "workers", "rerun", "sizing")
_SAMPLED_WORDS = 500
_SCALING_FILMS = 4


def million(films: list[Path], captions: list[Caption], store: Path) -> None:
    """One run of the real command, with its default settings."""
    shutil.rmtree(store, ignore_errors=True)
    seconds, report, memory = _index_watched(films, store)
    frames = sum(map(count_frames, films))
    sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
    stages = sorted(report["stages"].items(), key=lambda item: -item[1])
    hours, speed = report["video_seconds"] / 3600, report["video_seconds"] / seconds
    rows = [
        ("Frames", f"{frames:,} of {WIDTH}x{HEIGHT}: {hours:.1f} h in {len(films)} files"),
        ("Captions", f"{len(captions):,}"),
        ("Wall time", f"{seconds:.0f} s on {report['workers']} workers"),
        ("Speed", f"{frames / seconds:,.0f} frames a second, {speed:.0f}x real time"),
        ("Worker time", ", ".join(f"{name} {spent:.0f} s" for name, spent in stages if spent >= 1)),
        ("Units, segments built, merges", "{units:,}, {segments}, {merges}".format(**report)),
        ("Peak memory, all processes (PSS)", f"{max(memory) / 1e6:,.0f} MB"),
        ("The same in the first half", f"{max(memory[: len(memory) // 2 + 1]) / 1e6:,.0f} MB"),
        ("Lines", f"{report['lines']:,}"),
        ("Store", f"{sum(sizes) / 1e6:.2f} MB, {sum(sizes) / report['lines']:.0f} bytes a line"),
        ("Objects", len(sizes)),
        ("Cold `glyphflow search`", f"{_cold_search(store, captions[0].text.split()[0]):.2f} s"),
    ]
    print_table(("One run", "Measured"), rows)
    retrieval(store, captions)


def _index_watched(films: list[Path], store: Path) -> tuple[float, Any, list[int]]:
    """Wall seconds, the report, and the bytes that all processes held twice a second."""
    command = [sys.executable, "-m", "flow", "index", *films, "--store", store, "--json"]
    began, memory = time.perf_counter(), []
    with tempfile.TemporaryFile() as output:
        run = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [run, *run.children(recursive=True)]
                memory.append(sum(process.memory_full_info().pss for process in family))
            with suppress(psutil.TimeoutExpired):
                if status := run.wait(0.5):
                    raise SystemExit(f"glyphflow index ended with status {status}")
                output.seek(0)
                return time.perf_counter() - began, json.load(output), memory


def _cold_search(store: Path, word: str) -> float:
    """The best of two, because the very first search of an installation compiles its kernels."""
    return min(glyphflow("search", word, "--store", store)[0] for _ in range(2))


def retrieval(store: Path, captions: list[Caption]) -> None:
    """Precision of the ranking for every common word, and of the default threshold for any word."""
    truth = defaultdict(list)
    for caption in captions:
        for word in caption.text.upper().split():
            truth[word].append(caption)
    snapshot, settings = open_snapshot(store), Settings().search
    common = sorted(word for word, shown in truth.items() if len(shown) >= 20)
    sample = np.random.default_rng(0).permutation(sorted(truth))[:_SAMPLED_WORDS].tolist()
    every = {word: search(snapshot, word, settings, limit=0) for word in sample}
    best, times = {}, []
    for word in common:
        began = time.perf_counter()
        best[word] = search(snapshot, word, settings, limit=20, min_score=0)
        times.append(1000 * (time.perf_counter() - began))
    rows = []
    for name, least in (("overlaps its caption", 0.0), ("and by half of their union", 0.5)):
        ranked = [judged(hits, truth[word], least) for word, hits in best.items()]
        right = sum(sum(judged(hits, truth[word], least)) for word, hits in every.items())
        shares = [
            *(
                sum(sum(marks[:k]) for marks in ranked) / (k * len(ranked) or np.nan)
                for k in (10, 20)
            ),
            right / sum(len(truth[word]) for word in sample),
            right / sum(map(len, every.values())),
        ]
        rows.append((name, *(f"{share:.1%}" for share in shares)))
    print_table(("A hit is right if it", "P@10", "P@20", "Recall", "Precision"), rows)
    print(
        f"P@10 and P@20: all {len(common)} words that appear 20 times or more; a warm query takes "
        f"{np.median(times or [np.nan]):.0f} ms (median). Recall and precision: {len(sample)} "
        f"random words of the {len(truth):,} shown, at the default threshold.\n",
        flush=True,
    )


def judged(hits: Sequence[Hit], captions: Sequence[Caption], least: float) -> list[bool]:
    """Whether each hit finds a caption that no better hit has found."""
    unfound, marks = list(captions), []
    for hit in hits:
        found = next((caption for caption in unfound if _overlap(hit, caption) > least), None)
        if found:
            unfound.remove(found)
        marks.append(found is not None)
    return marks


def _overlap(hit: Hit, caption: Caption) -> float:
    """Intersection over union, in time."""
    if Path(hit.source).name != caption.film or hit.start is None or hit.end is None:
        return 0.0
    starts, ends = (hit.start, caption.start), (hit.end, caption.end)
    return (min(ends) - max(starts)) / (max(ends) - min(starts))


def two_workers(films: list[Path], clip: Path, store: Path) -> None:
    """Whole commands, start-up included. Two that share nothing show what the machine allows."""
    index_afresh([clip], store)  # the first run of an installation compiles its kernels
    one, two = (index_afresh(films, store, "--workers", count)[0] for count in (1, 2))

    def half(number: int) -> float:
        own = store.with_name(f"{store.name}-{number}")
        return index_afresh(films[number::2], own, "--workers", 1)[0]

    with ThreadPoolExecutor(2) as pool:
        apart = sum(pool.map(half, (0, 1))) / 2  # the mean, as if the halves were equal
    runs = {"One worker": one, "Two workers": two, "Two commands, half the films each": apart}
    rows = [(name, f"{seconds:.1f} s", f"{one / seconds:.2f}x") for name, seconds in runs.items()]
    print_table((f"{len(films)} of the films", "Wall time", "Speed-up"), rows)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run only this part")
    parser.add_argument("--frames", type=int, default=1_000_000, help="frames of video, at least")
    parser.add_argument("--files", type=int, default=100_000, help="files of the unchanged rerun")
    options = parser.parse_args()
    parts, work, words = options.only or PARTS, options.work.resolve(), vocabulary(options.data)

    def films(most: int) -> tuple[list[Path], list[Caption]]:
        return generate(work / "films", min(options.frames, most), words)

    if "million" in parts:
        million(*films(options.frames), work / "store")
    if "workers" in parts:
        clip = options.data / "video" / "captions-english.mp4"
        two_workers(films(_SCALING_FILMS * FILM_FRAMES)[0], clip, work / "workers-store")
    if "rerun" in parts:
        unchanged_rerun(work / "rerun", options.files, words)
    if "sizing" in parts:
        sizing(options.data, films(1)[0][0], work / "sizing")


if __name__ == "__main__":
    main()
