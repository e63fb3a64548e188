"""Read many byte ranges of one object, with few requests."""

from collections.abc import Sequence
from contextlib import suppress

from flow.store.files import Files, LocalFiles

# Starting a request takes about as long as receiving this much.
_REMOTE_GAP = 512 << 10
_LONGEST_REQUEST = 8 << 20


def read_ranges(
    files: Files, name: str, ranges: Sequence[tuple[int, int]]
) -> Sequence[bytes | memoryview] | None:
    """The bytes at each offset and size, given in order; None if there is no such object."""
    with files.doing("read", name), suppress(FileNotFoundError):
        if not isinstance(files, LocalFiles):
            return _fetch(files.path(name), ranges)
        with open(files.path(name), "rb", buffering=0) as file:
            pieces = []
            for offset, size in ranges:
                file.seek(offset)
                pieces.append(file.read(size))
            return pieces
    return None


def _fetch(url: str, ranges: Sequence[tuple[int, int]]) -> list[memoryview]:
    """Ranges that lie close together share a request, and the requests run at once."""
    from fsspec.core import url_to_fs

    starts: list[int] = []
    ends: list[int] = []
    places = []
    for offset, size in ranges:
        if not ends or offset - ends[-1] > _REMOTE_GAP or offset - starts[-1] > _LONGEST_REQUEST:
            starts.append(offset)
            ends.append(offset)
        ends[-1] = offset + size
        places.append((len(starts) - 1, slice(offset - starts[-1], ends[-1] - starts[-1])))
    filesystem, path = url_to_fs(url)
    answers = filesystem.cat_ranges([path] * len(starts), starts, ends)
    for answer in answers:
        if isinstance(answer, BaseException):
            raise answer
    return [memoryview(answers[request])[part] for request, part in places]
