"""The real clips, and what each is known to show."""

import csv
import math
from pathlib import Path
from xml.etree import ElementTree

from benchmarks.video.programme import join
from benchmarks.video.scenes import Truth

Truths = dict[Path, list[Truth]]
"""Files, and what each is known to show."""

# Model-labelled. The Chinese clips come with their publisher's transcripts instead.
_LABELS = {
    "captions-english": ["I've decided, Rem.", "Yes?", "Yami Sukehiro"],
    "captions-chinese-1": None,
    "captions-chinese-2": None,
    "captions-cyrillic": [],  # the peers cannot read this script, so it counts for time only
    "highway": [
        "Dixon Rd", "Martin Grove Rd", "Islington Avenue", "NORTH/NORD", "SOUTH/SUD", "Pearson",
        "3 km", "5 km", "BLACKVUE DR650GW-2CH/FHD-HD", *(f"07:45:0{n}" for n in range(3, 9)),
    ],
    "street-signs": ["DO NOT", "ENTER", "WINES", "LIQUORS", "ALL", "TRAFFIC"],
    "bikes": ["TAXI"],
}  # fmt: skip
_STRIP_SECONDS = 20
_STRIP = [
    "备案号", "交一个确定可以信任的人类朋友", "并告知你的妖精身份", "在七月初三之后打开任务三",
    "和你的朋友一起完成任务三",
]  # fmt: skip
_SHORTEST_DECOY = 4  # letters


def clips(data: Path, work: Path) -> Truths:
    """Short clips with captions or signs, and the start of a strip of captions. No times."""
    texts = {}
    for name, labels in _LABELS.items():
        path = data / "video" / f"{name}.mp4"
        if labels is None:  # a row may hold a caption twice, as the picture does
            labels = list(dict.fromkeys(path.with_suffix(".txt").read_text("utf-8").split()))
        texts[path] = labels
    strip = data / "video" / "caption-strip-10min.mp4"
    texts[join([strip], work / "strip.mp4", _STRIP_SECONDS)] = _STRIP
    return {path: [Truth(text, 0.0, math.inf) for text in own] for path, own in texts.items()}


def footage(data: Path) -> Truths:
    """A lecture, news, sport and a dashcam, with each appearance of a word."""
    folder = data / "footage"
    truths: Truths = {path: [] for path in sorted(folder.glob("*.mp4"))}
    with (folder / "words.tsv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            truth = Truth(row["word"], float(row["start"]), float(row["end"]))
            truths[folder / row["file"]].append(truth)
    return truths


def decoys(data: Path) -> list[str]:
    """Words that have nothing to do with the clips: those of SVT's train lexicons."""
    lexicons = ElementTree.parse(data / "svt" / "train.xml").iterfind(".//lex")
    words = {word.lower() for lexicon in lexicons for word in (lexicon.text or "").split(",")}
    return sorted(word for word in words if word.isalpha() and len(word) >= _SHORTEST_DECOY)
