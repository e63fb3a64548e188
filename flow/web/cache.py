"""A bounded cache for the pictures that the page asks for."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import NamedTuple


class Picture(NamedTuple):
    """An encoded preview."""

    jpeg: bytes
    window: tuple[int, int, int, int]
    """The box of the source that it shows."""


class PictureCache:
    """Keeps the most recently used pictures, up to a number of bytes. Safe between threads."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._pictures: OrderedDict[Hashable, Picture] = OrderedDict()
        self._lock = threading.Lock()
        self._used = 0

    def get(self, key: Hashable) -> Picture | None:
        with self._lock:
            if key in self._pictures:
                self._pictures.move_to_end(key)
            return self._pictures.get(key)

    def put(self, key: Hashable, picture: Picture) -> None:
        with self._lock:
            if key in self._pictures or len(picture.jpeg) > self._capacity:
                return
            self._pictures[key] = picture
            self._used += len(picture.jpeg)
            while self._used > self._capacity:
                self._used -= len(self._pictures.popitem(last=False)[1].jpeg)
