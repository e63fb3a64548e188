"""Which words of a text layer can be seen on their page."""

from itertools import groupby

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.media.stills.pdf.page import Page
from flow.stages.documents.rows import Row

_SHRINK = 2
_CHANGE = 6  # levels by which drawing a letter changes some pixel; a pale watermark does so too
_SPREAD = 8.0  # the deviation of brightness below which a place is plain
_DARK = 96
_SEEN, _UNSEEN, _HIDDEN = range(3)


def sightings(
    page: Page, rows: list[Row], pictures: NDArray[np.float64]
) -> tuple[list[Row], list[Row]]:
    """The rows that a viewer shows, and those that it does not but that lie on one of the pictures.

    The second are what OCR has left in a scan. Words that are white on white, off the page or
    blacked out are in neither.
    """
    if not rows:
        return [], []
    letters, whole = page.letters, page.draw(shrink=_SHRINK)
    painted = [span for span in letters.spans if span.is_painted]
    bare = page.draw(without=painted, shrink=_SHRINK) if painted else whole
    changed = cv2.transform(cv2.absdiff(whole, bare), np.ones((1, 3))) > _CHANGE
    scale = np.tile(np.divide(whole.shape[1::-1], page.size), 2)
    boxes, centres = letters.boxes * scale, (letters.boxes[:, :2] + letters.boxes[:, 2:]) / 2
    is_seen = _means(changed.view(np.uint8), boxes) > 0
    # This machine may have no font for them, though a reader's has.
    lacks = np.array([s.is_painted and not s.font.is_embedded for s in letters.spans])[letters.span]
    if lacks.any():
        is_seen |= lacks & (np.array([*letters.text]) > "\xff")
    is_seen &= np.array([span.is_painted for span in letters.spans])[letters.span]
    is_on_page = ((centres >= 0) & (centres <= page.size)).all(axis=1)
    states = np.where(is_seen & is_on_page, _SEEN, _HIDDEN)
    if len(pictures) and len(rest := np.flatnonzero(~is_seen & is_on_page)):
        grey = cv2.cvtColor(whole, cv2.COLOR_RGB2GRAY).astype(np.float32)
        mean, square = _means(grey, boxes[rest]), _means(grey**2, boxes[rest])
        is_blacked_out = (mean < _DARK) & (square - mean**2 < _SPREAD**2)
        covered = np.zeros(whole.shape[:2], np.uint8)
        for left, top, right, bottom in (pictures * scale).clip(0, 2**20).astype(int).tolist():
            covered[top : bottom + 1, left : right + 1] = 1
        states[rest[(_means(covered, boxes[rest]) > 0.5) & ~is_blacked_out]] = _UNSEEN
    parts: tuple[list[Row], ...] = [], [], []
    for row in rows:
        for state, part in _by_state(row, states[row.members]):
            parts[state].append(part)
    return parts[_SEEN], parts[_UNSEEN]


def _by_state(row: Row, states: NDArray[np.int64]) -> list[tuple[int, Row]]:
    """A word is as most of its letters are. In Chinese or Japanese, each letter is a word."""
    if (states == states[0]).all():
        return [(states[0], row)]
    is_wide = np.array([character > "\u3000" for character in row.characters])
    parts, first = [], 0
    words = np.split(states, np.flatnonzero((row.after_space | is_wide)[1:]) + 1)
    for state, same in groupby(words, lambda word: int(np.bincount(word).argmax())):
        end = first + sum(map(len, same))
        parts.append((state, row[first:end]))
        first = end
    return parts


def _means(values: np.ndarray, boxes: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean within the middle of each box, which its neighbours do not reach."""
    inset = (boxes[:, 2:] - boxes[:, :2]) * 0.1
    size = np.array(values.shape[1::-1])
    left, top = (boxes[:, :2] + inset).clip(0, size - 1).astype(int).T
    right, bottom = (boxes[:, 2:] - inset).clip(0, size - 1).astype(int).T + 1
    sums = cv2.integral(values, sdepth=cv2.CV_32S if values.dtype == np.uint8 else cv2.CV_64F)
    total = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
    return np.asarray(total / ((right - left) * (bottom - top)))
