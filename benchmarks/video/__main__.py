"""Index video with Glyphflow and its peers, as whole commands: speed, recall, times and memory.

The baseline and `balanced` run first, on every part. The other tools follow, on the real clips and
then on the programme, for as long as --minutes allows.
"""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from shutil import rmtree
from typing import Any

import av
import psutil

from benchmarks.commands import PEER_NAMES, argument_parser, index_afresh, print_table, run_peer
from benchmarks.video.programme import SHARES, generate, join
from benchmarks.video.truth import Score, Truths, real_clips, score_peer, score_store, steady_texts

BASELINE = "rapidocr"
PROFILES = ("fast", "balanced", "accurate")
REAL = ("captioned", "moving", "strip")
PARTS = (*REAL, *SHARES, "programme")
MAIN = (BASELINE, "balanced")
TOOLS = (*MAIN, "decode", "paddle-tiny", "paddle-small", "fast", "accurate")
STAGES = ("decode", "gate", "detect", "rectify", "recognise", "track")
HEADER = ("Footage", "Tool", "Seconds", "x real time", "x baseline", "Found", "Exact", "On time")


@dataclass
class Result:
    """What one tool did with one part."""

    seconds: float
    score: Score
    stages: dict[str, float] = field(default_factory=dict)


class Bench:
    """Runs each tool on each part once."""

    def __init__(self, parts: dict[str, Truths], work: Path, python: str) -> None:
        self.parts, self._work, self._python = parts, work, python
        self.results: dict[tuple[str, str], Result] = {}

    def run(self, part: str, tool: str) -> Result:
        """Measure, and report progress."""
        if (part, tool) not in self.results:
            measure = self._glyphflow if tool in PROFILES else self._peer
            self.results[part, tool] = measure(part, tool)
            print("done:", *self.row(part, tool), sep="  ", file=sys.stderr, flush=True)
        return self.results[part, tool]

    def row(self, part: str, tool: str) -> list[str]:
        """A row under HEADER."""
        result, baseline = self.results[part, tool], self.results.get((part, BASELINE))
        length, score = sum(map(_duration, self.parts[part])), result.score
        counts = [f"{n}/{score.true}" if score.true else "" for n in (score.found, score.exact)]
        return [
            f"{part} ({length:.0f} s)",
            PEER_NAMES.get(tool, f"Glyphflow {tool}"),
            f"{result.seconds:.1f}",
            f"{length / result.seconds:.1f}",
            f"{baseline.seconds / result.seconds:.1f}" if baseline else "",
            *counts,
            score.timing,
        ]

    def _glyphflow(self, part: str, profile: str) -> Result:
        store, footage = self._work / "store", self.parts[part]
        seconds, report = index_afresh(footage, store, "--profile", profile, "--workers", 2)
        return Result(seconds, score_store(store, footage), report["stages"])

    def _peer(self, part: str, peer: str) -> Result:
        if part == "programme" and peer != "decode":
            return self._summed(peer)
        seconds, rows = run_peer(self._python, peer, self.parts[part], self._work)
        if (part, peer) == ("strip", BASELINE):
            self.parts[part] = dict.fromkeys(self.parts[part], steady_texts(rows))
        return Result(seconds, Score() if peer == "decode" else score_peer(rows, self.parts[part]))

    def _summed(self, peer: str) -> Result:
        """A peer reads frames one by one, so its kinds add up, less the extra start-ups."""
        kinds = [self.run(kind, peer) for kind in SHARES]
        moment = join(list(self.parts["empty"]), self._work / "moment.mp4", 0.01)
        start_up, _ = run_peer(self._python, peer, [moment], self._work)
        seconds = sum(kind.seconds for kind in kinds) - (len(kinds) - 1) * start_up
        return Result(seconds, sum((kind.score for kind in kinds), Score()))


def _duration(video: Path) -> float:
    with av.open(str(video)) as container:
        return (container.duration or 0) / av.time_base


def stage_rows(bench: Bench) -> list[list[str]]:
    """Where the workers' time goes, in milliseconds for each second of video."""
    rows = []
    for (part, tool), result in bench.results.items():
        if tool == "balanced":
            length = sum(map(_duration, bench.parts[part]))
            spent = [result.stages.get(stage, 0.0) for stage in STAGES]
            spent.append(sum(result.stages.values()) - sum(spent))
            idle = result.seconds - sum(result.stages.values()) / 2
            rows.append([part, *(f"{1000 * s / length:.1f}" for s in spent), f"{idle:.1f}"])
    return rows


def memory_rows(data: Path, work: Path) -> list[list[str]]:
    """The peak of the largest process, on 1080p footage and on ten times as much of it."""
    clip, rows = _full_hd(data, work), []
    for repeats in (1, 10):
        video = join([clip] * repeats, work / f"1080p-{repeats}.mp4")
        rows.append(
            [f"1080p, {_duration(video):.0f} s", f"{_peak(video, work / 'store') / 1e6:.0f}"]
        )
    return rows


def _full_hd(data: Path, work: Path) -> Path:
    """Real clips with captions, signs and a moving camera, enlarged."""
    path, options = work / "1080p.mp4", {"preset": "ultrafast", "bf": "2", "threads": "1"}
    if not path.exists():
        with av.open(str(path.with_suffix(".part")), "w", format="mp4") as output:
            stream = output.add_stream("libx264", rate=30, options=options)
            stream.width, stream.height = 1920, 1080
            for name in ("captions-english", "highway", "captions-cyrillic"):
                with av.open(str(data / "video" / f"{name}.mp4")) as source:
                    for frame in source.decode(video=0):
                        planes = frame.reformat(1920, 1080).to_ndarray()
                        output.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
            output.mux(stream.encode())
        path.with_suffix(".part").replace(path)
    return path


def _peak(video: Path, store: Path) -> int:
    rmtree(store, ignore_errors=True)
    command = [sys.executable, "-m", "flow", "index", video, "--store", store, "--workers", "2"]
    index, peak = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while index.poll() is None:
        with suppress(psutil.Error):  # a process may end while it is asked
            peak = max(peak, *(p.memory_info().rss for p in [index, *index.children(True)]))
        time.sleep(0.05)
    if index.returncode:
        raise SystemExit(f"indexing {video} failed")
    return peak


def _parts(options: Any) -> dict[str, Truths]:
    parts = real_clips(options.data)
    strip = options.data / "video" / "caption-strip-10min.mp4"
    parts["strip"] = {join([strip], options.work / "strip.mp4", options.strip_seconds): []}
    if set(options.parts) & {*SHARES, "programme"}:
        videos = generate(
            options.data, options.work, options.seconds, options.seed, options.pictures
        )
        parts |= {kind: {video: truths} for kind, (video, truths) in videos.items()}
    return parts


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument(
        "--parts", nargs="+", choices=[*PARTS, "memory"], default=[*PARTS, "memory"]
    )
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=TOOLS[:-1])
    parser.add_argument("--seconds", type=int, default=600, help="length of the programme")
    parser.add_argument("--seed", type=int, default=0, help="of the programme")
    parser.add_argument("--pictures", choices=["train", "test"], default="test", help="SVT's")
    parser.add_argument("--strip-seconds", type=int, default=20, help="of the caption strip")
    parser.add_argument("--minutes", type=float, default=1e9, help="start no more runs after this")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    bench = Bench(_parts(options), options.work, options.peers_python)
    index_afresh(bench.parts["strip"], options.work / "store")  # compile, and fill the caches

    deadline = time.monotonic() + 60 * options.minutes
    parts = [part for part in PARTS if part in options.parts]
    tools = [tool for tool in TOOLS if tool in options.tools]
    first, others = [[tool for tool in tools if (tool in MAIN) == main] for main in (True, False)]
    for tool, part in product(first, parts):
        bench.run(part, tool)
    if rows := stage_rows(bench):
        print_table(["ms a second", *STAGES, "rest", "Start-up and idle (s)"], rows)
    if "memory" in options.parts:
        print_table(["Video", "Peak RSS (MB)"], memory_rows(options.data, options.work))
    for tool, part in sorted(product(others, parts), key=lambda run: run[1] not in REAL):
        if time.monotonic() < deadline:
            bench.run(part, tool)
    done = [(part, tool) for part in PARTS for tool in tools if (part, tool) in bench.results]
    print_table(HEADER, [bench.row(part, tool) for part, tool in done])


if __name__ == "__main__":
    main()
