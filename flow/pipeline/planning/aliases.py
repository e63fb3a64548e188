"""Recognise a listed file that the store holds under another name.

That name is one which the listing lacks, so the answer comes only with the listing's end. Only
sources that share a name or a fingerprint with a listed file are followed: the rest of the store
may lie on disks that are asleep or away.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from flow.filesystems.urls import anchored, is_remote
from flow.media.sources import Source
from flow.numeric.ragged import Numbers
from flow.store.sources.keys import base_of, hashes
from flow.store.sources.records import SourceRecord
from flow.store.sources.survey import Flags, Survey


class Aliases:
    """One run's search for second names."""

    def __init__(self, store: Survey) -> None:
        self._store, self._unlisted = store, np.inf
        self._marks = dict[str, Numbers]()
        """The versions and base names of the stored sources that were unlisted a while ago."""
        self._suspected = {"version": list[Numbers](), "base": list[Numbers]()}
        self._others: dict[str, list[SourceRecord]] | None = None
        self._real_folder = lru_cache(4096)(os.path.realpath)

    def suspects(self, sources: Sequence[Source]) -> list[bool]:
        """Which of some new files may be stored under another name."""
        if not sources:
            return []
        if 2 * (unlisted := self._store.unlisted) < self._unlisted:
            self._unlisted = unlisted
            self._marks = {name: self._store.column(name, False) for name in self._suspected}
        if not unlisted:
            return [False] * len(sources)
        marks: dict[str, np.ndarray] = {
            "version": hashes([source.fingerprint for source in sources]),
            "base": np.array([base_of(source.url) for source in sources], np.uint32),
        }
        found = np.any([_among(marks[name], self._marks[name]) for name in marks], axis=0)
        found &= ["::" in source.url or not is_remote(source.url) for source in sources]
        for name, values in marks.items():
            self._suspected[name].append(values[found])
        return list(found.tolist())

    def stored_as(self, source: Source) -> SourceRecord | None:
        """Once all is listed: the unlisted source that is the same file as this suspect."""
        if self._others is None:
            marks = {
                name: np.unique(np.concatenate(each)) for name, each in self._suspected.items()
            }
            self._others = self._by_file(
                self._store.records(
                    where=lambda rows: np.any([_among(rows[n], marks[n]) for n in marks], axis=0)
                )
            )
        # The first release named an archive by a relative path. Only the fingerprint can tell
        # which archive was meant.
        others = self._others.get(self._file(source.url), [])
        same = [r for r in others if not is_remote(r.url) or r.fingerprint == source.fingerprint]
        return min(same, key=lambda record: record.url, default=None)

    def second_names(self) -> Iterator[str]:
        """Once all is listed: the unlisted names of files that have a listed one too."""
        if not self._store.unlisted:
            return
        listed = self._store.column("version", True)
        others = self._by_file(self._store.records(where=lambda r: _among(r["version"], listed)))
        versions = np.sort(hashes(r.fingerprint for same in others.values() for r in same))
        for record in self._store.records(True, lambda rows: _among(rows["version"], versions)):
            same = () if is_remote(record.url) else others.get(self._file(record.url), ())
            yield from (other.url for other in same if other.fingerprint == record.fingerprint)

    def _by_file(self, records: Iterator[SourceRecord]) -> dict[str, list[SourceRecord]]:
        found = defaultdict(list)
        for record in records:
            found[self._file(record.url)].append(record)
        return found

    def _file(self, url: str) -> str:
        """The canonical name of a file, with links resolved."""
        if is_remote(url):
            return anchored(url)
        folder, name = os.path.split(url)
        return (
            os.path.realpath(url) if os.path.islink(url) else f"{self._real_folder(folder)}/{name}"
        )


def _among(values: np.ndarray, rising: np.ndarray) -> Flags:
    if not len(rising):
        return np.zeros(len(values), bool)
    return rising.take(rising.searchsorted(values), mode="clip") == values
