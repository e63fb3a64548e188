"""Read many byte ranges of a group's objects, with few requests."""

import os
from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise
from operator import itemgetter

from flow.filesystems.urls import open_filesystem
from flow.progress.heartbeat import beat
from flow.store.files import Files, LocalFiles

Range = tuple[str, int, int]
"""An object's name, an offset in it, and a size."""

Piece = bytes | memoryview

# Starting a request takes about as long as receiving this much.
_REMOTE_GAP = 256 << 10
_LONGEST_REQUEST = 16 << 20
# Requests are also paid for by number, so beyond a few, this much more is read to save some.
_FEW_REQUESTS, _SPARE_BYTES = 2, 10 << 20


def read_ranges(files: Files, ranges: Sequence[Range]) -> list[Piece]:
    """The bytes of each range, given in order; too few where an object is short or gone."""
    if not isinstance(files, LocalFiles):
        return _fetch(files, ranges)
    pieces: list[Piece] = []
    beat()
    for name, group in groupby(ranges, itemgetter(0)):
        members = list(group)
        try:
            # A search opens dozens of shards, and a file object costs more than the reading.
            descriptor = os.open(files.path(name), os.O_RDONLY)
            try:
                pieces += [os.pread(descriptor, size, start) for _, start, size in members]
            finally:
                os.close(descriptor)
        except FileNotFoundError:
            pieces += [b""] * len(members)
        except OSError:
            with files.doing("read", name):
                raise
    return pieces


def _widest_gap(ranges: Sequence[Range]) -> int:
    """The gap up to which two ranges share a request."""
    gaps = sorted(b[1] - a[1] - a[2] for a, b in pairwise(ranges) if a[0] == b[0])
    gaps = gaps[: max(len(ranges) - _FEW_REQUESTS, 0)]
    cheap = [
        gap for gap, spent in zip(gaps, accumulate(gaps), strict=True) if spent <= _SPARE_BYTES
    ]
    return max([_REMOTE_GAP, *cheap])


def _fetch(files: Files, ranges: Sequence[Range]) -> list[Piece]:
    """Ranges that lie close together share a request, and the requests run at once."""
    widest = _widest_gap(ranges)
    names: list[str] = []
    starts: list[int] = []
    ends: list[int] = []
    places = []
    for name, offset, size in ranges:
        near = names[-1:] == [name] and 0 <= offset - ends[-1] <= widest
        if not near or offset - starts[-1] > _LONGEST_REQUEST:
            names.append(name)
            starts.append(offset)
            ends.append(offset)
        ends[-1] = offset + size
        places.append((len(names) - 1, slice(offset - starts[-1], ends[-1] - starts[-1])))
    with files.doing("read", ""):
        filesystem, root = open_filesystem(files.url)
        answers = filesystem.cat_ranges([f"{root}/{name}" for name in names], starts, ends)
    for n, answer in enumerate(answers):
        if isinstance(answer, FileNotFoundError):
            answers[n] = b""
        elif isinstance(answer, BaseException):
            with files.doing("read", names[n]):
                raise answer
    return [memoryview(answers[request])[part] for request, part in places]
