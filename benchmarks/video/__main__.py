"""Index video with Glyphflow and its peers, as whole commands: speed, recall, times and memory.

By default `balanced` runs beside faster-paddle tiny, the quickest peer, on all the real clips in
one command. The generated programme, its kinds of scene, and the other tools run on request.
"""

import sys
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.commands import PEER_NAMES, argument_parser, index_afresh, print_table, run_peer
from benchmarks.video.memory import memory_rows
from benchmarks.video.programme import SHARES, duration, generate, join
from benchmarks.video.scores import Hits, Score, false_hits, score_hits, score_peer, search
from benchmarks.video.truth import Truths, clips, decoys, footage

BASELINE = "paddle-tiny"
PROFILES = ("fast", "balanced", "accurate")
PARTS = ("real", *SHARES, "programme")
TOOLS = (*PEER_NAMES, *PROFILES)
STAGES = ("decode", "gate", "detect", "rectify", "recognise", "track")

Part = dict[str, Truths]
"""The sets of files that one command reads. Each set is scored apart."""


@dataclass
class Result:
    """What one tool did with one part."""

    seconds: float
    scores: dict[str, Score]
    stages: dict[str, float] = field(default_factory=dict)
    hits: Hits = field(default_factory=dict)
    rows: list[Any] = field(default_factory=list)


class Bench:
    """Runs each tool on each part once."""

    def __init__(self, parts: dict[str, Part], absent: list[str], work: Path, python: str) -> None:
        self._parts, self._decoys, self._work, self._python = parts, absent, work, python
        self._results: dict[tuple[str, str], Result] = {}

    def run(self, part: str, tool: str) -> Result:
        """Measure, and report progress."""
        if (part, tool) not in self._results:
            measure = self._glyphflow if tool in PROFILES else self._peer
            self._results[part, tool] = result = measure(part, tool)
            print(f"{part}, {tool}: {result.seconds:.1f} s", file=sys.stderr, flush=True)
        return self._results[part, tool]

    def print_speed(self) -> None:
        """Whole commands' wall time."""
        rows = []
        for (part, tool), result in self._results.items():
            length, seconds = self._length(part), result.seconds
            baseline, decode = (self._results.get((part, t)) for t in (BASELINE, "decode"))
            ratios = [baseline and baseline.seconds / seconds, decode and seconds / decode.seconds]
            cells = [f"{n:.1f}" if n else "" for n in (seconds, length / seconds, *ratios)]
            rows.append([f"{part} ({length:.0f} s)", _name(tool), *cells])
        speeds = ["x real time", f"x {_name(BASELINE)}", "x the time of decoding"]
        print_table(["Footage", "Tool", "Seconds", *speeds], rows)

    def print_scores(self) -> None:
        """What each tool found of each set, and what it missed."""
        scores = [
            (name, _name(tool), score)
            for (_, tool), result in self._results.items()
            for name, score in result.scores.items()
        ]
        header = ["Truth", "Tool", "Found", "Exact", "Hits an appearance", "Hits a text", "On time"]
        print_table(header, [[name, tool, *score.cells()] for name, tool, score in scores])
        for name, tool, score in scores:
            if score.missed:
                print(f"{tool} missed in {name}: {'; '.join(score.missed)}\n")

    def print_false_hits(self) -> None:
        """On the real clips. A word that any peer has read in a clip is not absent from it."""
        results = {tool: result for (part, tool), result in self._results.items() if part == "real"}
        rows = [row for result in results.values() for row in result.rows]
        for tool in (tool for tool in results if tool in PROFILES):
            false = false_hits(results[tool].hits, self._files("real"), self._decoys, rows)
            count = f"{len(false)} false hits for {len(self._decoys)} absent words"
            print(f"{_name(tool)}: {count}", *false, sep="\n  ", end="\n\n")

    def print_stages(self) -> None:
        """Where the workers' time goes, in milliseconds for each second of video."""
        rows = []
        for (part, tool), result in self._results.items():
            if tool in PROFILES:
                length, total = self._length(part), sum(result.stages.values())
                spent = [result.stages.get(stage, 0.0) for stage in STAGES]
                cells = [f"{1000 * s / length:.1f}" for s in (*spent, total - sum(spent))]
                rows.append([f"{part}, {tool}", *cells, f"{result.seconds - total / 2:.1f}"])
        print_table(["ms a second", *STAGES, "rest", "Start-up and idle (s)"], rows)

    def _files(self, part: str) -> Truths:
        return {path: own for truths in self._parts[part].values() for path, own in truths.items()}

    def _length(self, part: str) -> float:
        return sum(map(duration, self._files(part)))

    def _glyphflow(self, part: str, profile: str) -> Result:
        store, files = self._work / "store", self._files(part)
        seconds, report = index_afresh(files, store, "--profile", profile, "--workers", 2)
        texts = [truth.text for truths in files.values() for truth in truths]
        texts += self._decoys if part == "real" else []
        hits = search(store, texts) if texts else {}
        scores = {name: score_hits(hits, truths) for name, truths in self._parts[part].items()}
        return Result(seconds, scores, report["stages"], hits)

    def _peer(self, part: str, peer: str) -> Result:
        if part == "programme" and peer != "decode":
            return self._summed(peer)
        seconds, rows = run_peer(self._python, peer, self._files(part), self._work)
        sets = {} if peer == "decode" else self._parts[part]
        return Result(seconds, {name: score_peer(rows, sets[name]) for name in sets}, rows=rows)

    def _summed(self, peer: str) -> Result:
        """A peer reads frames one by one, so its kinds add up, less the extra start-ups."""
        kinds = {kind: self.run(kind, peer) for kind in SHARES}
        moment = join(list(self._files("empty")), self._work / "moment.mp4", 0.01)
        start_up, _ = run_peer(self._python, peer, [moment], self._work)
        seconds = sum(result.seconds for result in kinds.values()) - (len(kinds) - 1) * start_up
        score = sum((result.scores[kind] for kind, result in kinds.items()), Score())
        return Result(seconds, {"programme": score})


def _name(tool: str) -> str:
    return PEER_NAMES.get(tool, f"Glyphflow {tool}")


def _parts(options: Any) -> dict[str, Part]:
    data, work = options.data, options.work
    parts = {"real": {"video/": clips(data, work), "footage/words.tsv": footage(data)}}
    if set(options.parts) & {*SHARES, "programme"}:
        videos = generate(data, work, options.seconds, options.seed, options.pictures)
        parts |= {kind: {kind: {video: truths}} for kind, (video, truths) in videos.items()}
    return parts


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument(
        "--parts", nargs="+", choices=[*PARTS, "memory"], default=["real", "memory"]
    )
    parser.add_argument(
        "--tools", nargs="+", choices=TOOLS, default=["balanced", BASELINE, "decode"]
    )
    parser.add_argument("--seconds", type=int, default=600, help="length of the programme")
    parser.add_argument("--seed", type=int, default=0, help="of the programme")
    parser.add_argument("--pictures", choices=["train", "test"], default="test", help="SVT's")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    bench = Bench(_parts(options), decoys(options.data), options.work, options.peers_python)
    # Compile the kernels, and fill the caches.
    index_afresh([options.data / "video" / "bikes.mp4"], options.work / "store")

    if parts := [part for part in PARTS if part in options.parts]:
        for part, tool in product(parts, options.tools):
            bench.run(part, tool)
        bench.print_speed()
        bench.print_scores()
        bench.print_false_hits()
        bench.print_stages()
    if "memory" in options.parts:
        print_table(["Video", "Peak RSS (MB)"], memory_rows(options.data, options.work))


if __name__ == "__main__":
    main()
