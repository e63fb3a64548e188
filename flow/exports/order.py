"""The order in which a person would read some lines."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from flow.index.characters import LETTER, kinds_of
from flow.lines import Line
from flow.search.moving import outline_at
from flow.text.plaintext import is_right_to_left

TOGETHER = 0.3
"""Lines that appear within this many seconds of each other are read together."""

_PROSE = 7  # characters in a column's usual line; shorter ones are the cells of a table
_LEAST_GUTTER = 0.5  # in heights of a line
_HALF_LETTER = 0.1  # the same, at its least

Row = list[Line]


class _Box(NamedTuple):
    """A line, in a picture that is turned until most of its text is level."""

    left: float
    right: float
    middle: float
    height: float
    line: Line


def passages(lines: Iterable[Line]) -> Iterator[list[Row]]:
    """The rows of each page of a still, or of each moment at which text appears in a video."""
    timed = sorted(lines, key=lambda line: (line.page, line.start or 0))
    for _, page in groupby(timed, lambda line: line.page):
        passage: list[Line] = []
        for line in page:
            if passage and (line.start or 0) - (passage[0].start or 0) > TOGETHER:
                yield rows_of(passage)
                passage = []
            passage.append(line)
        yield rows_of(passage)


def rows_of(lines: Sequence[Line]) -> list[Row]:
    """Lines that show together, row by row. Columns of prose are read one after the other."""
    if len(lines) < 2:
        return [[line] for line in lines]
    return [_along(row) for row in _by_columns(_boxes(lines))]


def _boxes(lines: Sequence[Line]) -> list[_Box]:
    """Each line's box, after turning the page so that most of its text is level.

    That also turns the columns of vertical Japanese into rows, with the rightmost first.
    """
    shapes = [outline_at(line, line.at).astype(float) @ [1, 1j] for line in lines]
    chords = np.array([shape[len(shape) // 2 - 1] - shape[0] for shape in shapes])
    order = np.argsort(np.angle(chords * np.conj(chords.sum())))
    lengths = np.abs(chords[order]).cumsum()
    usual = chords[order[lengths.searchsorted(lengths[-1] / 2)]]  # the median direction
    boxes = []
    for shape, line in zip(shapes, lines, strict=True):
        turned = shape * np.exp(-1j * np.angle(usual))
        height = float(abs(shape[0] - shape[-1]))
        left, right = _inked(line, turned, height)
        boxes.append(_Box(left, right, turned.imag.mean(), height, line))
    return boxes


def _inked(line: Line, turned: np.ndarray, height: float) -> tuple[float, float]:
    """The x at which a level line's letters begin and end.

    The outline's own ends will not do, because its margins can fill the gutter between columns.
    """
    evidence, left, right = line.evidence, turned.real.min(), turned.real.max()
    is_letter = kinds_of(evidence.classes[:, 0]) >= LETTER
    positions = evidence.positions[is_letter & (evidence.costs[:, 0] < evidence.blank)]
    if line.scroll or len(positions) < _PROSE or turned[len(turned) // 2 - 1].real < right - height:
        return left, right
    first, last = left + (right - left) * np.array([positions.min(), positions.max()])
    return first - _HALF_LETTER * height, last + _HALF_LETTER * height


def _level(boxes: Iterable[_Box]) -> list[list[_Box]]:
    """Group boxes into rows. A box joins a row if it is level with the row's first box."""
    rows: list[list[_Box]] = []
    for box in sorted(boxes, key=lambda box: box.middle):
        if rows and box.middle < rows[-1][0].middle + rows[-1][0].height / 2:
            rows[-1].append(box)
        else:
            rows.append([box])
    return rows


def _by_columns(boxes: list[_Box]) -> Iterator[list[_Box]]:
    """The rows of a page in reading order.

    Consecutive rows that share a gutter form a block, whose columns are read one by one.
    """
    least = _LEAST_GUTTER * median(box.height for box in boxes)
    block: list[_Box] = []
    inked: list[tuple[float, float]] = []
    for row in _level(boxes):
        own = [(box.left, box.right) for box in row]
        if len(inked := _merged(inked + own, least)) == 1:
            yield from _columns(block, least)
            block, inked = [], _merged(own, least)
        block += row
    yield from _columns(block, least)


def _merged(spans: list[tuple[float, float]], least: float) -> list[tuple[float, float]]:
    """Join the stretches that are less than `least` apart."""
    merged: list[tuple[float, float]] = []
    for left, right in sorted(spans):
        if merged and left < merged[-1][1] + least:
            merged[-1] = merged[-1][0], max(merged[-1][1], right)
        else:
            merged.append((left, right))
    return merged


def _columns(block: list[_Box], least: float) -> Iterator[list[_Box]]:
    inked = _merged([(box.left, box.right) for box in block], least)
    columns = [[box for box in block if left <= box.left <= right] for left, right in inked]
    if len(columns) < 2 or not all(map(_is_prose, columns)):
        yield from _level(block)
        return
    for column in columns[:: -1 if _is_leftwards(block) else 1]:
        yield from _by_columns(column)


def _is_prose(column: list[_Box]) -> bool:
    rows = _level(column)
    return len(rows) > 1 and median(sum(len(box.line.text) for box in r) for r in rows) >= _PROSE


def _is_leftwards(boxes: list[_Box]) -> bool:
    return is_right_to_left("".join(box.line.text for box in boxes))


def _along(row: list[_Box]) -> Row:
    return [box.line for box in sorted(row, key=lambda box: box.left, reverse=_is_leftwards(row))]
