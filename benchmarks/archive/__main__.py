"""Index many frames of captioned 720p footage, and measure how indexing scales."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.archive.captions import HEIGHT, WIDTH, Caption, vocabulary
from benchmarks.archive.films import FOOTAGE, Studio, count_frames
from benchmarks.archive.rerun import unchanged_rerun
from benchmarks.archive.retrieval import retrieval
from benchmarks.commands import argument_parser, index_afresh, print_table

PARTS = ("films", "index", "retrieval", "workers", "rerun")
_SHORT_FILMS, _SHORT_FRAMES = 4, 3000


def index_films(films: list[Path], captions: list[Caption], store: Path) -> None:
    """One run of the real command, with its default settings."""
    shutil.rmtree(store, ignore_errors=True)
    seconds, report, memory = _index_watched(films, store)
    frames = sum(map(count_frames, films))
    sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
    stages = sorted(report["stages"].items(), key=lambda item: -item[1])
    hours, speed = report["video_seconds"] / 3600, report["video_seconds"] / seconds
    rows = [
        ("Frames", f"{frames:,} of {WIDTH}x{HEIGHT}: {hours:.1f} h in {len(films)} files"),
        ("Captions", f"{len(captions):,}, of {len({c.text for c in captions}):,} different texts"),
        ("Wall time", f"{seconds:.0f} s on {report['workers']} workers"),
        ("Speed", f"{frames / seconds:,.0f} frames a second, {speed:.1f}x real time"),
        ("Worker time", ", ".join(f"{name} {spent:.0f} s" for name, spent in stages if spent >= 1)),
        ("Units, segments built, merges", "{units:,}, {segments}, {merges}".format(**report)),
        ("Peak memory, all processes (PSS)", f"{max(memory) / 1e6:,.0f} MB"),
        ("The same in the first half", f"{max(memory[: len(memory) // 2 + 1]) / 1e6:,.0f} MB"),
        ("Lines", f"{report['lines']:,}"),
        ("Store", f"{sum(sizes) / 1e6:.2f} MB, {sum(sizes) / report['lines']:.0f} bytes a line"),
        ("Objects", len(sizes)),
    ]
    print_table(("One run", "Measured"), rows)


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
    print_table((f"{len(films)} short films", "Wall time", "Speed-up"), rows)


def main() -> None:
    parser = argument_parser(__doc__)
    add = parser.add_argument
    add("--parts", choices=PARTS, nargs="+", default=PARTS)
    add("--frames", type=int, default=100_000, help="frames of video, at least")
    add("--captions", type=int, default=200, help="different captions in the films")
    add("--footage", nargs="+", default=FOOTAGE, help="videos of 5 s or more, within DATA")
    add("--files", type=int, default=100_000, help="files of the unchanged rerun")
    options = parser.parse_args()
    parts, work = options.parts, options.work.resolve()
    studio = Studio(options.data, options.footage, options.captions, work)
    store = studio.folder / f"store-{options.frames}"
    if "films" in parts:
        studio.films(options.frames)
    if "index" in parts:
        index_films(*studio.films(options.frames), store)
    if "retrieval" in parts:
        if not store.is_dir():
            raise SystemExit(f"{store}: no such store; run --parts index first")
        retrieval(store, studio.films(options.frames)[1])
    if "workers" in parts:
        clip = options.data / "video" / "captions-english.mp4"
        films = studio.films(min(options.frames, _SHORT_FILMS * _SHORT_FRAMES), _SHORT_FILMS)[0]
        two_workers(films, clip, work / "workers-store")
    if "rerun" in parts:
        unchanged_rerun(work / "rerun", options.files, vocabulary(options.data))


if __name__ == "__main__":
    main()
