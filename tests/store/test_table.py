from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from flow.store.segments.table import HEAD, LineTable, with_defaults
from tests.store.line_strategies import lines, plain


@given(lines(timed=True), lines(timed=False))
def test_bytes_keep_everything(video, still):
    table = LineTable.concat([LineTable.from_lines(video), LineTable.from_lines(still)])
    back = LineTable.from_bytes(table.to_bytes()).lines()
    for found, line in zip(back, video + still, strict=True):
        assert plain(found) == plain(line)
        assert np.array_equal(found.evidence.positions, line.evidence.positions)


@given(lines(timed=True), st.lists(st.integers(0, 5)))
def test_take_picks_lines_in_any_order(some, rows):
    rows = [row for row in rows if row < len(some)]
    taken = LineTable.from_lines(some).take(np.array(rows, np.int64))
    assert [plain(line) for line in taken.lines()] == [plain(some[row]) for row in rows]


@given(lines(timed=True))
def test_rows_that_were_stored_without_a_field_get_its_default(some):
    table = LineTable.from_lines(some)
    older = table.heads[[name for name in HEAD.names if name not in ("at", "page")]]
    found = replace(table, heads=with_defaults(older, HEAD)).lines()
    assert [*map(plain, found)] == [plain(replace(line, at=None, page=0)) for line in some]
