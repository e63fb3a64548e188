"""One bounded cache of chunks for all the arrays that a process has open."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Mapping


class ChunkCache:
    """Keeps the chunks that were used last. Thread-safe."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._chunks: OrderedDict[tuple[object, int], bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, owner: object, numbers: Iterable[int]) -> dict[int, bytes]:
        """Those of an owner's chunks that are held."""
        found = {}
        with self._lock:
            for number in numbers:
                if (chunk := self._chunks.get((owner, number))) is not None:
                    self._chunks.move_to_end((owner, number))
                    found[number] = chunk
        return found

    def put(self, owner: object, chunks: Mapping[int, bytes]) -> None:
        """Hold some chunks, in place of those that have been idle longest."""
        with self._lock:
            for number, chunk in chunks.items():
                if (owner, number) not in self._chunks:
                    self._chunks[owner, number] = chunk
                    self._room -= len(chunk)
            while self._room < 0:
                self._room += len(self._chunks.popitem(last=False)[1])


CHUNKS = ChunkCache(96 << 20)
