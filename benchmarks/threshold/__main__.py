"""Precision, recall and false hits at each threshold of the score, on the train sets."""

import random
import string
from pathlib import Path

from benchmarks.commands import argument_parser, index_afresh, print_table
from flow.search.engine import search
from flow.search.hits import Hit
from flow.store.snapshot import open_snapshot
from flow.text.alphabet import fold
from flow.text.textfiles import read_table

SETS = {"svt": ("svt/train", "svt/train.tsv"), "curved": ("curved", "curved/truth.tsv")}
THRESHOLDS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
LENGTHS = {"3": range(4), "4-5": range(4, 6), "6-7": range(6, 8), "8 or more": range(8, 99)}

Truth = dict[str, set[str]]
Hits = dict[str, list[Hit]]


def read_pairs(path: Path) -> Truth:
    truth: Truth = {}
    for row in read_table(path, ("query", "file")):
        truth.setdefault(row["query"], set()).add(Path(row["file"]).name)
    return truth


def absent_words(truth: Truth, others: list[str]) -> tuple[list[str], list[str]]:
    """Words of another set, and this set's with one letter changed, that are in no label."""
    choose, labels = random.Random(0), " ".join(truth)
    changed = []
    for word in truth:
        if len(word) > 4 and word.isalpha():
            place = choose.randrange(len(word))
            changed.append(word[:place] + choose.choice(string.ascii_lowercase) + word[place + 1 :])
    return [w for w in others if w not in labels], [w for w in changed if w not in labels]


def is_read(hit: Hit) -> bool:
    """Whether the likeliest reading holds the query, perhaps unlabelled or in a longer word."""
    return hit.query in "".join(filter(str.isalnum, fold(hit.text)))


def share(part: int, whole: int) -> str:
    return f"{100 * part / whole:.1f}" if whole else "-"


def measures(hits: Hits, truth: Truth, least: float) -> list[str]:
    """Precision; precision if unlabelled hits that read as the query are left out; recall."""
    passing = [hit for query in truth for hit in hits[query] if hit.score >= least]
    false = [hit for hit in passing if Path(hit.source).name not in truth[hit.query]]
    true, unread = len(passing) - len(false), sum(not is_read(hit) for hit in false)
    pairs = sum(map(len, truth.values()))
    return [share(true, len(passing)), share(true, true + unread), share(true, pairs)]


def false_hits(hits: Hits, words: list[str], least: float) -> str:
    """How many of the words have a hit, and how many have one that does not read as the word."""
    passing = [hit for word in words for hit in hits[word] if hit.score >= least]
    unread = {hit.query for hit in passing if not is_read(hit)}
    return f"{len({hit.query for hit in passing})} ({len(unread)})"


def report(name: str, store: Path, truth: Truth, others: list[str]) -> None:
    snapshot, (foreign, changed) = open_snapshot(store), absent_words(truth, others)
    hits = {
        word: search(snapshot, word, limit=0, min_score=min(THRESHOLDS))
        for word in (*truth, *foreign, *changed)
    }
    columns = ["Precision", "Without unlabelled readings", "Recall"]
    absent = [f"Of {len(foreign)} other words, hit", f"Of {len(changed)} changed words, hit"]
    print_table(
        [f"{name}: threshold", *columns, *absent],
        [
            [t, *measures(hits, truth, t), *(false_hits(hits, w, t) for w in (foreign, changed))]
            for t in THRESHOLDS
        ],
    )
    print_table(
        [f"{name} at 0.5: letters", *columns],
        [
            [label, *measures(hits, {q: f for q, f in truth.items() if len(q) in lengths}, 0.5)]
            for label, lengths in LENGTHS.items()
        ],
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--profile", default="balanced")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--reuse", action="store_true", help="keep the stores of an earlier run")
    options = parser.parse_args()
    truths = {name: read_pairs(options.data / table) for name, (_, table) in SETS.items()}
    for name in options.sets:
        store = options.work / f"{name}-{options.profile}"
        if not (options.reuse and store.is_dir()):
            index_afresh([options.data / SETS[name][0]], store, "--profile", options.profile)
        others = [word for other, truth in truths.items() if other != name for word in truth]
        report(name, store, truths[name], others)


if __name__ == "__main__":
    main()
