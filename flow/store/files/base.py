"""What every kind of storage must offer to a store, and how objects are named."""

import os
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flow.errors import StoreError
from flow.progress.heartbeat import beat

Location = str | os.PathLike[str]

TEMPORARY = ".tmp-"
"""Starts the name of an object that is still being written."""


class Entry(NamedTuple):
    """An object, by its name within the store."""

    name: str
    size: int
    modified: float


def fresh_name() -> str:
    """A name that no other writer will choose. It starts with the time, so names sort by age."""
    return f"{time.time_ns() // 1000:016}-{uuid.uuid4().hex[:8]}"


def named_at(name: str) -> float:
    """When a `fresh_name` was made, in seconds since the epoch; infinity for any other name."""
    stamp = name.rpartition("/")[2].partition("-")[0]
    return int(stamp) / 1e6 if len(stamp) == 16 and stamp.isdecimal() else float("inf")


class Files(ABC):
    """The objects of one store. Failures are StoreErrors; absence is never one."""

    url: str

    def path(self, name: str) -> str:
        """The path or URL of an object."""
        return f"{self.url}/{name}" if name else self.url

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """An object's bytes, or None if there is none."""

    @abstractmethod
    def write(self, name: str, data: bytes) -> None:
        """Write an object, over any of that name."""

    @abstractmethod
    def create(self, name: str, data: bytes) -> bool:
        """Write an object unless it exists. Of several writers, at most one gets True."""

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """What lies directly in a folder, sorted."""

    @abstractmethod
    def walk(self, folder: str = "") -> list[Entry]:
        """Every object under a folder."""

    @abstractmethod
    def remove(self, name: str) -> None:
        """Remove an object, or a folder with all that is in it."""

    def remove_objects(self, names: Iterable[str]) -> None:
        """Remove many objects, none of which is a folder."""
        for name in names:
            self.remove(name)

    @contextmanager
    def doing(self, verb: str, name: str) -> Iterator[None]:
        """Report any failure as a StoreError. Every fsspec back end has errors of its own."""
        beat()
        try:
            yield
        except StoreError:
            raise
        except Exception as error:
            why = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise StoreError(f"{self.path(name)}: cannot {verb}: {why}") from error
