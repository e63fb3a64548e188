"""The newest hits are exact too, whatever the limit and the segments."""

import random

import numpy as np
import pytest

from flow import Archive, Settings
from flow.errors import UsageError
from flow.lines import Line
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.store.writer import add_sources
from tests.media_factory import evidence_for

BOX = np.float32([[0, 0], [90, 0], [90, 20], [0, 20]])


def test_pages_by_date_are_those_of_all_the_hits_sorted(tmp_path):
    chance, expected = random.Random(0), []
    for segment in range(3):
        entries = []
        for number in range(150):
            date = (
                f"20{chance.randrange(18, 21)}-0{chance.randrange(1, 3)}-01T{number % 24:02}:00:00"
            )
            date, text = date if number % 30 else None, chance.choice(["exit", "exit", "exist"])
            record = SourceRecord(
                f"/{segment}-{number:03}", "still", 1, "", "", 90, 20, date=date, date_from="exif"
            )
            entries.append((record, LineTable.from_lines([Line(text, evidence_for(text), BOX, 1)])))
            expected += [(date or "", record.url)] * (text == "exit")
        add_sources(tmp_path, entries, alphabet=" eistx")
    expected = sorted(sorted(expected, key=lambda pair: pair[1]), key=lambda p: p[0], reverse=True)
    archive = Archive(tmp_path, Settings(search={"candidates": 16, "min_score": 0.7}))

    def found(**options):
        return [
            (hit.date or "", hit.source) for hit in archive.search("exit", sort="date", **options)
        ]

    assert found(limit=0) == expected
    assert [hit for first in range(0, 350, 35) for hit in found(limit=35, offset=first)] == expected
    assert found(limit=0, since="2019-02", until="2020-01-01") == [
        pair for pair in expected if "2019-02" < pair[0] < "2020-01-02"
    ]
    assert len(found(limit=0, until="2030")) == sum(bool(date) for date, _ in expected)
    with pytest.raises(UsageError, match="leaves no date"):
        found(since="2020", until="2019")
