"""Score the rows of `export --clean` against the texts that labels.tsv lists for the real clips."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from rapidfuzz import fuzz

from flow.text.alphabet import fold

HELD_OUT = (
    "dashcam",
    "street-signs",
    "captions-cyrillic",
    "captions-chinese-2",
    "caption-strip-10min",
)
"""Nothing was tuned on these."""
HEADER = ("Rows", "Read right", "Legible texts had", "Had exactly", "Rows a text", "Kind right")

_SLACK = 0.75  # seconds; the labels' times are from frames half a second or a second apart
_NEAR, _RELATED = 80, 65  # per cent likeness at which a text is had, and a row is of a text
_WORD = re.compile(r"[⺀-鿿]|(?:(?![⺀-鿿])[^\W_]|#)+")


class Label(NamedTuple):
    """One appearance of a text. A # stands for any digits."""

    text: str
    kinds: list[str]
    start: float
    end: float
    is_legible: bool


@dataclass
class Account:
    """Counts over some clips, and the faults behind them."""

    counts: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)

    def __add__(self, other: "Account") -> "Account":
        return Account(self.counts + other.counts, self.faults + other.faults)

    def note(self, measure: str, is_good: bool, what: str) -> None:
        """Count one case."""
        self.counts.update({measure: 1, f"good {measure}": int(is_good)})
        self.faults += [] if is_good else [f"{measure}: {what}"]

    def cells(self) -> list[str]:
        """As in HEADER."""
        c = self.counts
        right, had, exact, kind = (
            f"{c[f'good {name}'] / max(c[name], 1):.1%} ({c[f'good {name}']} of {c[name]})"
            for name in ("reading", "text", "spelling", "kind")
        )
        return [str(c["reading"]), right, had, exact, f"{c['rows'] / max(c['texts'], 1):.2f}", kind]


def labels() -> dict[str, list[Label]]:
    """By the clip's path in the data."""
    found: dict[str, list[Label]] = {}
    with Path(__file__).with_name("labels.tsv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE):
            times, is_legible = (float(row["start"]), float(row["end"])), row["legible"] == "yes"
            label = Label(row["text"], row["kind"].split("|"), *times, is_legible)
            found.setdefault(row["file"], []).append(label)
    return found


def score(rows: list[Any], truth: list[Label]) -> Account:
    """One clip's rows. A right one is whole words of what shows, letter for letter."""
    account, owned = Account(), Counter[int]()
    for row in rows:
        showing = {n: label for n, label in enumerate(truth) if _meets(row, label)}
        named = f"{row['text']!r} at {row['start']:.1f} s"
        account.note("reading", _is_made_of(row["text"], list(showing.values())), named)
        ranks = {n: (_likeness(row["text"], x.text), -owned[n]) for n, x in showing.items()}
        if ranks and ranks[own := max(ranks, key=ranks.__getitem__)][0] >= _RELATED:
            owned[own] += 1
            account.note("kind", row["kind"] in truth[own].kinds, f"{named} is {row['kind']}")
    account.counts.update(rows=owned.total(), texts=len(owned))
    account.faults += [
        f"rows: {count} of {truth[n].text!r}" for n, count in owned.items() if count > 1
    ]
    for label in (label for label in truth if label.is_legible):
        wanted = _squeezed(label.text, label.text)
        texts = [_squeezed(row["text"], label.text) for row in rows if _meets(row, label)]
        texts += [a + b for a, b in pairwise(texts)]  # a line may be parted
        best = max(
            (fuzz.partial_ratio(wanted, text.ljust(len(wanted))) for text in texts), default=0
        )
        account.note("text", best >= _NEAR, label.text)
        account.note("spelling", best == 100, label.text)
    return account


def _meets(row: Any, label: Label) -> bool:
    return bool(row["start"] < label.end + _SLACK and row["end"] > label.start - _SLACK)


def _squeezed(text: str, label: str) -> str:
    """Only letters and digits. If the label has a #, any run of digits is one."""
    text = re.sub(r"[\d#]+", "0", text) if "#" in label else text
    return "".join(_WORD.findall(fold(text)))


def _likeness(text: str, label: str) -> float:
    """Of the whole, or a little less of the best part if that is long enough to mean much."""
    pair = _squeezed(text, label), _squeezed(label, label)
    part = fuzz.partial_ratio(*pair) if min(map(len, pair)) > 2 else 0
    return max(fuzz.ratio(*pair), 0.9 * part)


def _is_made_of(text: str, showing: list[Label]) -> bool:
    words = [_WORD.findall(fold(label.text)) for label in showing]
    runs = {"".join(own[a:b]) for own in words for b in range(len(own) + 1) for a in range(b)}
    wholes = {"".join(own) for own in words}
    # A lone letter is right only if it is all that a text has.
    patterns = [
        re.compile(re.sub("#+", r"\\d+", run)) for run in runs if len(run) > 1 or run in wholes
    ]
    read, reached = _squeezed(text, ""), {0}
    for place in range(len(read)):
        if place in reached:
            ends = range(place + 1, len(read) + 1)
            reached |= {end for end in ends if any(p.fullmatch(read, place, end) for p in patterns)}
    return bool(read) and len(read) in reached
