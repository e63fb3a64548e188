"""Lines that were joined across a gutter are parted, and no others."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw

from flow import Archive, Settings
from flow.exports.order import rows_of
from flow.readers.shared.fonts import load_font
from flow.stages.gutters import split_at_gutters
from flow.store.snapshot import open_snapshot
from tests.search.stores import PITCH, line

LEFT = ["The council will mend the old stone", "bridge, in which it has found corro-"]
LEFT += ["sion along the northern railings, as", "soon as the river has fallen again."]
RIGHT = ["The orchestra thanked all its volun-", "teers, who had sold tickets in the"]
RIGHT += ["village hall during the coldest week", "of the year, and gave them dinner."]


def joined(**fields):
    rows = [f"{left:<37}{right}" for left, right in zip(LEFT, RIGHT, strict=True)]
    return [line(row, y=45 * n, group=n, **fields) for n, row in enumerate(rows)]


def test_every_reading_is_parted_with_its_evidence():
    lines = joined()
    lines.insert(1, replace(lines[0], alternative=True))
    lines.insert(1, line(RIGHT[0].upper(), x=37 * PITCH, group=0, alternative=True))
    parts = split_at_gutters(
        [line("A headline that runs on across both of the columns", y=-45, group=9), *lines]
    )
    best = [part.text for part in parts[1:] if not part.alternative]
    assert best == [text for pair in zip(LEFT, RIGHT, strict=True) for text in pair]
    assert [part.text for part in parts if part.group == parts[3].group] == [
        RIGHT[0], RIGHT[0].upper(), RIGHT[0]
    ]  # fmt: skip
    assert len({part.group for part in parts}) == 9
    right = parts[3]
    assert "".join(map(chr, filter(None, right.evidence.classes[:, 0]))) == RIGHT[0].lower()
    first = right.polygon[0, 0] + right.evidence.positions[0] * np.ptp(right.polygon[:, 0])
    assert first == pytest.approx(37.5 * PITCH, abs=3)


def test_a_rule_in_the_gutter_is_left_out():
    rows = [f"{left:<36} | {right}" for left, right in zip(LEFT, RIGHT, strict=True)]
    parts = split_at_gutters([line(row, y=45 * n, group=n) for n, row in enumerate(rows)])
    assert [part.text for part in parts[::2] + parts[1::2]] == LEFT + RIGHT


def test_rows_of_a_video_must_be_shown_together():
    assert len(split_at_gutters(joined(times=(1, 3)))) == 8
    one_by_one = [replace(row, start=n, end=n + 1.0) for n, row in enumerate(joined())]
    assert split_at_gutters(one_by_one) == one_by_one


@pytest.mark.parametrize(
    "rows",
    [
        ["1.  The council will mend", "2.  The orchestra thanked", "3.  The village hall is"],
        ["bread and butter   2.50", "coffee with milk   3.10", "a slice of cake    4.00"],
        [
            "It was the end.  Then it began",
            "to rain on all of the fields",
            "and the house.   We went inside",
        ],
    ],
)
def test_lists_bills_and_wide_spaces_are_left_whole(rows):
    lines = [line(row, y=45 * n, group=n) for n, row in enumerate(rows)]
    assert split_at_gutters(lines) == lines


def test_words_that_wrap_are_found_in_a_scan_of_two_columns(tmp_path):
    page, font = Image.new("RGB", (1000, 200), "white"), load_font("DejaVuSerif", 22)
    for left, rows in ((30, LEFT), (30 + 430 + 24, RIGHT)):  # 12 points apart, in type of 11
        for number, row in enumerate(rows):
            words, x = row.split(), left
            space = (430 - sum(map(font.getlength, words))) / (len(words) - 1)
            for word in words:
                ImageDraw.Draw(page).text((x, 30 + 28 * number), word, "black", font)
                x += font.getlength(word) + space
    page.save(tmp_path / "page.png")
    archive = Archive(tmp_path / "store", Settings(run={"workers": 1}))
    archive.index(tmp_path / "page.png")
    for query in ("corrosion", "volunteers", '"stone bridge"', '"coldest week of the year"'):
        assert len(archive.search(query)) == 1, query
    (live,) = open_snapshot(tmp_path / "store").segments
    lines = [x for x in live.segment.read(live.segment.line_range(0)).lines() if not x.alternative]
    firsts = [row[0].text.split()[0] for row in rows_of(lines)]
    assert firsts == [text.split()[0] for text in LEFT + RIGHT]
