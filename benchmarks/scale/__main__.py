"""Search among millions of synthetic lines, with Street View Text's real lines mixed in."""

import argparse
import json
import sys
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.archive import captions
from benchmarks.commands import argument_parser, glyphflow, print_table, timed
from benchmarks.scale.accuracy import mean_precision, rankers, relevant_sources
from benchmarks.scale.lines import Speller, vocabulary, zipf
from benchmarks.scale.scan import print_scan
from benchmarks.scale.stores import MIXED_LINES, Built, build
from benchmarks.scale.text import TEXT_SEARCHES, TextSearch, open_text
from benchmarks.scale.timing import CLIENTS, milliseconds
from benchmarks.scale.workers import seconds_on_workers
from benchmarks.stores import entries_of
from flow.evaluation.evaluate import evaluate
from flow.store.segments.table import LineTable
from flow.store.snapshot import Snapshot, open_snapshot
from flow.text.textfiles import read_table

_PARTS = ("speed", "accuracy", "scan", "s3", "dask")
_COLD_RUNS = 5
_S3_RUNS = 12
_HITS = 20
_FILE_QUERIES = 1000


def main() -> None:
    """Build what is not yet in the work folder, and print a table for each part."""
    options = _options()
    svt, work = options.data / "svt", options.work.resolve()
    truth = svt / f"{options.split}.tsv"
    # The truth knows nothing of synthetic lines, so none may spell a query on purpose.
    unsaid = {q.lower() for split in ("train", "test") for q in _queries(svt / f"{split}.tsv")}
    words = vocabulary(captions.vocabulary(options.data), unsaid)

    @cache
    def speller() -> Speller:
        entries = entries_of(_indexed(svt / "train", work))
        return Speller(words, LineTable.concat([table for _, table in entries]))

    real = open_snapshot(options.store) if options.store else _indexed(svt / options.split, work)
    stores = {lines: build(work, lines, real, speller) for lines in options.lines}
    queries = _mixed_queries(_queries(truth), words, options.queries)
    small = {lines: built for lines, built in stores.items() if lines <= MIXED_LINES}
    if "speed" in options.parts:
        _print_speed(stores, queries, work)
    for built in (small or stores).values():
        if "accuracy" in options.parts:
            _print_accuracy(built, real, truth)
        if "scan" in options.parts:
            relevant = [*relevant_sources(open_snapshot(built.store), real, truth).items()]
            scanned = dict(relevant[:: options.scan_every])
            print_scan(built.store, scanned, queries[: options.checked])
    if "s3" in options.parts:
        _print_requests(small or stores, _queries(truth))
    if "dask" in options.parts:
        many = _mixed_queries(_queries(truth), words, _FILE_QUERIES)
        rows = [
            [f"{lines:,}", *seconds_on_workers(built.store, many, work)]
            for lines, built in small.items()
        ]
        print_table(
            ["Synthetic lines", "Here, s", "One worker, s", "Two workers, s", "Two against one"],
            rows,
        )


def _options() -> argparse.Namespace:
    parser = argument_parser(__doc__)
    add = parser.add_argument
    add("--lines", type=int, nargs="+", default=[1_000_000], help="sizes of store")
    add("--split", choices=("train", "test"), default="test", help="whose lines and queries")
    add("--store", type=Path, help="a store of that split, instead of indexing it")
    add("--queries", type=int, default=300, help="how many to time")
    add("--scan-every", type=int, default=10, metavar="N", help="scan for each Nth of the truth")
    add("--checked", type=int, default=12, metavar="N", help="and for so many timed queries")
    add("--parts", choices=_PARTS, nargs="*", default=_PARTS, help="none only builds the stores")
    return parser.parse_args()


def _indexed(images: Path, work: Path) -> Snapshot:
    store = work / f"svt-{images.name}"
    if not store.exists():
        glyphflow("index", images, "--store", unfinished := store.with_suffix(".unfinished"))
        unfinished.rename(store)
    return open_snapshot(store)


def _queries(truth: Path) -> list[str]:
    return sorted({row["query"] for row in read_table(truth, ("query", "file"))})


def _mixed_queries(real: list[str], words: list[str], count: int) -> list[str]:
    """All different: half from the truth, 40% words as often as they occur, and 10% pairs."""
    random = np.random.default_rng(0)
    pairs = count // 10
    singles = max(count * 4 // 10, count - pairs - len(real))
    drawn = [
        words[n]
        for n in random.choice(len(words), max(count, singles + 2 * pairs), False, zipf(len(words)))
    ]
    queries = [
        *random.permutation(real)[: count - singles - pairs].tolist(),
        *drawn[:singles],
        *(" ".join(drawn[singles + 2 * n :][:2]) for n in range(pairs)),
    ]
    return [queries[n] for n in random.permutation(len(queries))]


def _print_speed(stores: dict[int, Built], queries: list[str], work: Path) -> None:
    (listed := work / "queries.json").write_text(json.dumps(queries))
    columns = [_speed(built, queries, listed) for built in stores.values()]
    header = ["Synthetic lines", *(f"{lines:,}" for lines in stores)]
    print_table(header, ([name, *(column[name] for column in columns)] for name in columns[0]))


def _speed(built: Built, queries: list[str], listed: Path) -> dict[str, str]:
    infos = [live.segment.info for live in open_snapshot(built.store).segments]
    lines = sum(info.lines for info in infos)
    for path in (*built.store.rglob("c.*"), *built.databases):
        path.read_bytes()  # warm means in the system's file cache
    command = [sys.executable, "-m", "benchmarks.scale.timing", built.store, listed]
    warm = json.loads(timed(command)[1])
    single = [" " not in query for query in queries]
    cold = [glyphflow("search", q, "--store", built.store)[0] for q in queries[:_COLD_RUNS]]
    return {
        "Segments": str(len(infos)),
        "Bytes a line": f"{sum(info.bytes for info in infos) / lines:.0f}",
        "Warm search, p50 / p95 (ms)": _percentiles(warm["alone"]),
        "Of which one word": _percentiles(np.compress(single, warm["alone"]).tolist()),
        "Of which two words": _percentiles(np.delete(warm["alone"], single).tolist()),
        "With the total, one word": _percentiles(np.compress(single, warm["counted"]).tolist()),
        "With the total, two words": _percentiles(np.delete(warm["counted"], single).tolist()),
        f"{CLIENTS} at once, p50 / p95 (ms)": _percentiles(warm["together"]),
        "Peak memory, alone / at once (MB)": " / ".join(f"{p / 1e6:.0f}" for p in warm["peaks"]),
        "Cold `glyphflow search`, median / most (s)": f"{np.median(cold):.2f} / {max(cold):.2f}",
        **{
            f"{name}, p50 / p95 (ms)": _percentiles(_text_times(built, search, queries))
            for name, search in TEXT_SEARCHES.items()
        },
        "FTS5, bytes a line": f"{sum(path.stat().st_size for path in built.databases) / lines:.0f}",
    }


def _text_times(built: Built, search: TextSearch, queries: list[str]) -> list[float]:
    with open_text(built.databases) as tables:
        return milliseconds(lambda q: [search(table, q, _HITS) for table in tables], queries)


def _percentiles(times: list[float]) -> str:
    return " / ".join(f"{time:.1f}" for time in np.percentile(times, (50, 95)))


def _print_accuracy(built: Built, real: Snapshot, truth: Path) -> None:
    large = open_snapshot(built.store)
    relevant = relevant_sources(large, real, truth)
    with open_text(built.databases) as tables:
        ways = rankers(large, tables).items()
        rows = [[name, f"{mean_precision(way, relevant):.2f}"] for name, way in ways]
    print_table([f"{built.store.name}, {len(relevant)} queries", "mAP"], rows)
    print(f"The real lines alone score {100 * evaluate(real, truth).map:.2f}.\n")


def _print_requests(stores: dict[int, Built], queries: list[str]) -> None:
    from benchmarks.scale.s3 import cold_requests  # moto is slow to import

    chosen = np.random.default_rng(0).permutation(queries)[:_S3_RUNS].tolist()
    rows = []
    for lines, built in stores.items():
        for name, options in (("`--json`", ["--json"]), ("A table, with the total", [])):
            requests, received = np.array(cold_requests(built.store, chosen, *options)).T
            figures = (np.percentile(each, (0, 50, 100)) for each in (requests, received / 1e6))
            rows.append([f"{lines:,}", name, *(" / ".join(f"{x:.0f}" for x in f) for f in figures)])
    print_table(
        ["Synthetic lines", "Cold query on S3", "Requests: least / median / most", "MB"], rows
    )


if __name__ == "__main__":
    main()
