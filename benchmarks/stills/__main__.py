"""Index and search SVT's pictures with each profile, beside OCR with fuzzy matching."""

import json
import re
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from rapidfuzz import fuzz
from rapidfuzz.distance import Levenshtein

from benchmarks.commands import (
    PEER_NAMES,
    argument_parser,
    glyphflow,
    index_afresh,
    print_table,
    run_peer,
)
from benchmarks.stills import ablation
from flow.alphabet import fold
from flow.evaluation import metrics
from flow.textfiles import read_table

PROFILES = ("fast", "balanced", "accurate")
PEERS = ("rapidocr", "paddle-small", "paddle-tiny")
RANKERS = ("align", "rsp", "rso", "spot")
STAGES = ("decode", "detect", "rectify", "recognise")

Measures = tuple[float, float, float]
"""mAP, P@10 and P@20, from 0 to 1."""


def fuzzy_score(query: str, texts: list[str]) -> float:
    """The best match by edit distance to a word or, a little below that, to part of a line."""
    best = 0.0
    for text in map(fold, texts):
        words = re.findall(r"\w+", text)
        joined = "".join(words)
        best = max([best, *(Levenshtein.normalized_similarity(query, w) for w in [*words, joined])])
        if len(joined) > len(query):
            best = max(best, 0.95 * fuzz.partial_ratio(query, joined) / 100)
    return best


def measure_peer(rows: list[Any], truth: Path) -> Measures:
    """How well fuzzy matching ranks a peer's text."""
    places = {Path(row["source"]).name: place for place, row in enumerate(rows)}
    relevant: dict[str, list[int]] = {}
    for pair in read_table(truth, ("query", "file")):
        query = re.sub(r"\W", "", fold(pair["query"]))
        relevant.setdefault(query, []).append(places[Path(pair["file"]).name])
    rankings = [
        (np.array([fuzzy_score(query, row["texts"]) for row in rows]), files)
        for query, files in relevant.items()
    ]
    return (
        fmean(metrics.average_precision(*ranking) for ranking in rankings),
        fmean(metrics.precision_at(10, *ranking) for ranking in rankings),
        fmean(metrics.precision_at(20, *ranking) for ranking in rankings),
    )


def measure_store(store: Path, truth: Path, *options: str) -> Measures:
    """What `glyphflow evaluate` reports."""
    found = json.loads(glyphflow("evaluate", truth, "--store", store, "--json", *options)[1])
    return found["map"], found["precision_at_10"], found["precision_at_20"]


def percent(measures: Measures) -> list[str]:
    return [f"{100 * measure:.2f}" for measure in measures]


def race(pictures: Path, truth: Path, work: Path, python: str, systems: list[str]) -> None:
    """Time each system as a whole command, and measure its rankings."""
    files = sorted(pictures.glob("*.jpg"))
    # Untimed: the first run after installing compiles bytecode, as the peers' installer has.
    index_afresh(files[:2], work / "warm-up", "--profile", "fast")
    results, stages = {}, []
    for system in systems:
        if system in PEERS:
            seconds, rows = run_peer(python, system, files, work)
            results[system] = seconds, measure_peer(rows, truth)
        else:
            seconds, report = index_afresh([pictures], work / system, "--profile", system)
            results[system] = seconds, measure_store(work / system, truth)
            spent = [report["stages"].get(stage, 0) for stage in STAGES]
            spent.append(2 * seconds - sum(spent))
            stages.append([system, *(f"{1000 * s / len(files):.0f}" for s in spent)])
        print(f"{system}: {seconds:.1f} s, mAP {100 * results[system][1][0]:.2f}", flush=True)
    baseline = results.get("rapidocr", [np.nan])[0]
    print_table(
        ["System", "mAP", "P@10", "P@20", "Seconds", "Speed against RapidOCR"],
        [
            [PEER_NAMES.get(name, name), *percent(found), f"{took:.1f}", f"{baseline / took:.2f}x"]
            for name, (took, found) in results.items()
        ],
    )
    print_table(["Core-milliseconds a picture", *STAGES, "start-up, store, Dask, idle"], stages)


def compare_rankers(truth: Path, work: Path) -> None:
    """The rankers over the stores that `race` left, and what the index loses."""
    stores = [work / profile for profile in PROFILES if (work / profile).is_dir()]
    ways = {rank: ("--rank", rank) for rank in RANKERS} | {"align, every line": ("--exhaustive",)}
    print_table(
        ["mAP", *(store.name for store in stores)],
        [
            [way, *(percent(measure_store(store, truth, *options))[0] for store in stores)]
            for way, options in ways.items()
        ],
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parts, systems = ("race", "rankers", "curved"), (*PEERS, *PROFILES)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--systems", nargs="+", choices=systems, default=systems)
    parser.add_argument("--split", choices=("train", "test"), default="test")
    options = parser.parse_args()
    work = options.work / options.split
    work.mkdir(parents=True, exist_ok=True)
    pictures, truth = (options.data / "svt" / f"{options.split}{end}" for end in ("", ".tsv"))
    if "race" in options.parts:
        race(pictures, truth, work, options.peers_python, options.systems)
    if "rankers" in options.parts:
        compare_rankers(truth, work)
    if "curved" in options.parts:
        ablation.run(options.data / "curved", options.work / "curved")


if __name__ == "__main__":
    main()
