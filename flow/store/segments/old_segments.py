"""Search a segment of an earlier format without changing it, for the store may be read-only.

If its index could miss a hit, its evidence is indexed again when it is first searched. A large
segment's index is kept in the user's cache folder. Merging the segment, as `compact` does, makes
all this unnecessary.
"""

import hashlib
import json
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flow.index.building import index_arrays
from flow.store.manifest import FORMAT
from flow.store.segments.schema import INDEX, SegmentInfo
from flow.store.segments.segment_writer import Block, invert_blocks

_FEW_LINES = 10_000  # take a fifth of a second to index
_IDLE_SECONDS = 30 * 86400
_LINKED_LINES = 97  # format 2 linked two lines only if they were among so many in a row

_log = logging.getLogger(__name__)


class HeldRows:
    """An array of records in memory, or mapped from a file."""

    def __init__(self, records: NDArray[Any]) -> None:
        self._records = records

    def whole(self) -> NDArray[Any]:
        return np.array(self._records)

    def between(self, rows: range, *, keep: bool = False) -> NDArray[Any]:
        return np.asarray(self._records[rows.start : rows.stop])

    def planes(self, rows: range) -> tuple[NDArray[np.uint8], int]:
        data = self.between(rows).view(np.uint8).reshape(len(rows), -1).T.tobytes()
        return np.frombuffer(data, np.uint8).reshape(1, -1, len(rows)), 0

    def fetch(self, ranges: Iterable[range]) -> None:
        pass


def is_outdated(info: SegmentInfo, first_lines: NDArray[np.int64]) -> bool:
    """Whether a segment's stored index differs from what today's format would have."""
    if info.format == 2:
        return bool(np.diff(first_lines).max(initial=0) > _LINKED_LINES)
    return info.format < FORMAT


def current_index(url: str, info: SegmentInfo, blocks: Iterator[Block]) -> dict[str, HeldRows]:
    """The arrays of an old segment's index, as a segment of today's format would have them."""
    folder = _cache_folder(info) if info.lines > _FEW_LINES else None
    if folder:
        with suppress(OSError, ValueError, KeyError):
            return _load(folder)
        _log.warning(
            "Indexing the %s lines of %s, which has an earlier format. "
            "`glyphflow compact` does so for good.",
            f"{info.lines:,}",
            url,
        )
    held = {spec.name: bytearray() for spec in INDEX}
    for name, rows in index_arrays(block.indexed for block in invert_blocks(blocks)):
        held[name] += rows.tobytes()
    if folder:
        with suppress(OSError, ValueError):  # a full or read-only disk only costs time
            _save(folder, held)
            return _load(folder)
    return {spec.name: HeldRows(np.frombuffer(held[spec.name], spec.dtype)) for spec in INDEX}


def _cache_folder(info: SegmentInfo) -> Path:
    content = json.dumps([FORMAT, sorted(info.objects.items())]).encode()
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home, "glyphflow", "indexes", hashlib.sha256(content).hexdigest()[:32])


def _load(folder: Path) -> dict[str, HeldRows]:
    sizes, arrays = json.loads((folder / "sizes.json").read_bytes()), {}
    for spec in INDEX:
        if (folder / spec.name).stat().st_size != sizes[spec.name]:
            raise ValueError("cut short")
        arrays[spec.name] = HeldRows(np.memmap(folder / spec.name, spec.dtype, "r"))
    with suppress(OSError):
        folder.touch()
    return arrays


def _save(folder: Path, arrays: dict[str, bytearray]) -> None:
    """Write the folder whole or not at all, and drop those that nobody has used for a month."""
    folder.parent.mkdir(0o700, parents=True, exist_ok=True)
    for other in folder.parent.iterdir():
        if other == folder or other.stat().st_mtime < time.time() - _IDLE_SECONDS:
            shutil.rmtree(other, ignore_errors=True)
    sizes = json.dumps({name: len(data) for name, data in arrays.items()}).encode()
    with ExitStack() as stack:
        staged = tempfile.mkdtemp(dir=folder.parent)
        stack.callback(shutil.rmtree, staged, ignore_errors=True)
        for name, data in {**arrays, "sizes.json": bytearray(sizes)}.items():
            with open(Path(staged, name), "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        os.rename(staged, folder)
