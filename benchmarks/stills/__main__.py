"""Index and search SVT's pictures with each profile, beside OCR with fuzzy matching."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.commands import (
    PEER_NAMES,
    argument_parser,
    glyphflow,
    index_afresh,
    print_table,
    run_peer,
)
from benchmarks.fuzzy import FuzzyLines
from benchmarks.stills import ablation
from benchmarks.stills.plot import write_plot
from benchmarks.stores import entries_of
from flow.evaluation import metrics
from flow.evaluation.truth import read_truth
from flow.store.snapshot import open_snapshot

PARTS = ("race", "evidence", "rankers", "curved")
PROFILES = ("fast", "balanced", "accurate")
PEERS = ("rapidocr", "paddle-small", "paddle-tiny")
RANKERS = ("align", "rsp", "rso", "spot")
STAGES = ("decode", "detect", "rectify", "recognise")

Measures = tuple[float, float, float]
"""mAP, P@10 and P@20, from 0 to 1."""
Results = dict[str, tuple[float, Measures]]
"""Each system's seconds and measures."""


def measure_texts(texts: Mapping[str, Sequence[str]], truth: Path) -> Measures:
    """How well fuzzy matching ranks some sources, given the lines of text in each."""
    lines = FuzzyLines([line for own in texts.values() for line in own])
    owners = np.repeat(np.arange(len(texts)), [len(own) for own in texts.values()])
    relevant, warnings = read_truth(truth, list(texts))
    if warnings:
        raise SystemExit(warnings[0])
    rankings = []
    for query, files in relevant.items():
        scores = np.zeros(len(texts))
        np.maximum.at(scores, owners, lines.scores(query))
        rankings.append((scores, list(files.values())))
    return (
        fmean(metrics.average_precision(*ranking) for ranking in rankings),
        fmean(metrics.precision_at(10, *ranking) for ranking in rankings),
        fmean(metrics.precision_at(20, *ranking) for ranking in rankings),
    )


def measure_store(store: Path, truth: Path, *options: str) -> Measures:
    """What `glyphflow evaluate` reports."""
    found = json.loads(glyphflow("evaluate", truth, "--store", store, "--json", *options)[1])
    return found["map"], found["precision_at_10"], found["precision_at_20"]


def percent(measures: Sequence[float]) -> list[str]:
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
            results[system] = seconds, measure_texts({r["source"]: r["texts"] for r in rows}, truth)
        else:
            seconds, report = index_afresh([pictures], work / system, "--profile", system)
            results[system] = seconds, measure_store(work / system, truth)
            spent = [report["stages"].get(stage, 0) for stage in STAGES]
            spent.append(report["workers"] * seconds - sum(spent))
            stages.append([system, *(f"{1000 * s / len(files):.0f}" for s in spent)])
        print(f"{system}: {seconds:.1f} s, mAP {100 * results[system][1][0]:.2f}", flush=True)
    _print_race(results)
    print_table(["Core-milliseconds a picture", *STAGES, "start-up, store, Dask, idle"], stages)
    points = {name: (len(files) / took, 100 * found[0]) for name, (took, found) in results.items()}
    write_plot(
        {name: point for name, point in points.items() if name in PROFILES},
        {PEER_NAMES[name]: point for name, point in points.items() if name in PEERS},
        f"Street View Text, {pictures.name} split: {len(files)} pictures",
        plot := work / "map-against-speed.png",
    )
    print(f"The plot is {plot}\n")


def _print_race(results: Results) -> None:
    """Speeds are given against the peer with the highest mAP, and against RapidOCR."""
    peers = sorted(results.keys() & PEERS, key=lambda name: results[name][1], reverse=True)
    yardsticks = {f"Speed against the best peer, {PEER_NAMES[name]}": name for name in peers[:1]}
    if "rapidocr" in peers[1:]:
        yardsticks["Speed against RapidOCR"] = "rapidocr"
    rows = []
    for name, (took, found) in results.items():
        speeds = (f"{results[peer][0] / took:.2f}x" for peer in yardsticks.values())
        rows.append([PEER_NAMES.get(name, name), *percent(found), f"{took:.1f}", *speeds])
    print_table(["System", "mAP", "P@10", "P@20", "Seconds", *yardsticks], rows)


def compare_with_text(stores: Sequence[Path], truth: Path) -> None:
    """Rank each store by its evidence, and by the likeliest text of the very same lines."""
    rows = []
    for store in stores:
        sources = {record.url: table.lines() for record, table in entries_of(open_snapshot(store))}
        every = {url: [line.text for line in lines] for url, lines in sources.items()}
        best = {
            url: [line.text for line in lines if not line.alternative]
            for url, lines in sources.items()
        }
        evidence = measure_store(store, truth)[0]
        fuzzy = [measure_texts(texts, truth)[0] for texts in (every, best)]
        gain = f"{100 * (evidence - max(fuzzy)):+.2f}"
        rows.append([store.name, *percent([evidence, *fuzzy]), gain])
    ways = ["Stored evidence", "Fuzzy, every reading's text", "Fuzzy, best readings' text"]
    print_table(["mAP", *ways, "Gain over the better"], rows)


def compare_rankers(store: Path, truth: Path) -> None:
    """Each ranker over one store's evidence."""
    rows = ([rank, *percent(measure_store(store, truth, "--rank", rank))] for rank in RANKERS)
    print_table([f"Ranker, over `{store.name}`", "mAP", "P@10", "P@20"], rows)


def _left_by_race(store: Path) -> Path:
    if not store.is_dir():
        raise SystemExit(f"{store}: no such store; run --parts race --systems {store.name} first")
    return store


def main() -> None:
    parser = argument_parser(__doc__)
    systems = (*PEERS, *PROFILES)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--systems", nargs="+", choices=systems, default=systems)
    parser.add_argument("--rankers-over", choices=PROFILES, default="balanced")
    parser.add_argument("--split", choices=("train", "test"), default="test")
    options = parser.parse_args()
    work = options.work / options.split
    work.mkdir(parents=True, exist_ok=True)
    pictures, truth = (options.data / "svt" / f"{options.split}{end}" for end in ("", ".tsv"))
    if "race" in options.parts:
        race(pictures, truth, work, options.peers_python, options.systems)
    if "evidence" in options.parts:
        profiles = [name for name in options.systems if name in PROFILES]
        compare_with_text([_left_by_race(work / name) for name in profiles], truth)
    if "rankers" in options.parts:
        compare_rankers(_left_by_race(work / options.rankers_over), truth)
    if "curved" in options.parts:
        ablation.run(options.data / "curved", options.work / "curved")


if __name__ == "__main__":
    main()
