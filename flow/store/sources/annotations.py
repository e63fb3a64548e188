"""The catalogue: fields and dates that users attach to files.

It lies beside the segments and goes by URL, so it outlasts reading a source again and any merge.
"""

import gzip
import json
import posixpath
import unicodedata
import zlib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from flow.errors import StoreError
from flow.store.files import Files, fresh_name
from flow.store.manifest import Manifest

DATE = "date"
"""The column that holds a file's date, in ISO 8601."""

_COPIES = ("table.json.gz", "copy.json.gz")  # no run can make it again


def caseless(text: str) -> str:
    """The form in which the names of files and fields, and the values of fields, are compared."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_whole(name: str) -> bool:
    """Whether a name is a whole path or URL, and not just the end of one."""
    return name.startswith("/") or "://" in name


def stem_of(name: str) -> str:
    """The part of a file's name that every way to write its path has in common."""
    return caseless(name.rpartition("/")[2].partition(".")[0])


def files_named(names: Collection[str], urls: Iterable[str]) -> dict[str, list[str]]:
    """The URLs that end in each name. If none does, case is ignored, and then the extension."""
    stems, fitting = set(map(stem_of, names)), dict[str, list[str]]()
    urls = [url for url in urls if stem_of(url) in stems]
    for of_name, of_url in ((str, str), (caseless, caseless), (caseless, _without_extension)):
        wanted = {name: of_name(name) for name in names if not fitting.get(name)}
        ends: dict[str, list[str]] = {end: [] for end in wanted.values()}
        for depth in {end.count("/") + 1 for end in ends}:
            for url in urls:
                if (end := "/".join(of_url(url).rsplit("/", depth)[1:])) in ends:
                    ends[end] += [url] * (end.count("/") + 1 == depth)
        fitting |= {name: ends[end] for name, end in wanted.items()}
    return fitting


def _without_extension(url: str) -> str:
    return posixpath.splitext(caseless(url))[0]


@dataclass(frozen=True)
class Annotations:
    """A table with a row for each file. An empty cell is no value."""

    files: list[str] = field(default_factory=list)
    """Each row's URL; or the end of a path, if no one stored file had that when it was given."""
    columns: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def rows(self) -> dict[str, int]:
        """The number of each of `files`."""
        return dict(zip(self.files, range(len(self.files)), strict=True))

    @cached_property
    def loose(self) -> list[str]:
        """Those of `files` that are only the end of a path."""
        return [name for name in self.files if not is_whole(name)]

    def named(self, column: str) -> str | None:
        """The stored spelling of a column's name."""
        return next((name for name in self.columns if caseless(name) == caseless(column)), None)

    def found_among(self, urls: Iterable[str]) -> dict[str, str]:
        """The URL for each of the `loose` names that fits exactly one."""
        fitting = files_named(self.loose, urls) if self.loose else {}
        return {name: found[0] for name, found in fitting.items() if len(found) == 1}

    def updated(self, new: "Annotations") -> Self:
        """The table with the cells of another in the place of its own, empty ones too."""
        files = [*dict.fromkeys([*self.files, *new.files])]
        room, numbers = [""] * (len(files) - len(self.files)), type(self)(files).rows
        columns = {name: values + room for name, values in self.columns.items()}
        for name, values in new.columns.items():
            column = columns.setdefault(self.named(name) or name, [""] * len(files))
            for file, value in zip(new.files, values, strict=True):
                column[numbers[file]] = value
        kept = [n for n, cells in enumerate(zip(*columns.values(), strict=True)) if any(cells)]
        filled = {name: [cells[n] for n in kept] for name, cells in columns.items() if any(cells)}
        return type(self)([files[n] for n in kept], filled)

    def renamed(self, names: Mapping[str, str]) -> Self:
        """The table with rows under other names. Where two meet, the later one's values win."""
        if not names.keys() & self.rows.keys():
            return self
        wanted = [names.get(name, name) for name in self.files]
        merged = type(self)([*dict.fromkeys(wanted)])
        for name, values in self.columns.items():
            merged.columns[name] = column = [""] * len(merged.files)
            for file, value in zip(wanted, values, strict=True):
                column[merged.rows[file]] = value or column[merged.rows[file]]
        return merged


def read_annotations(files: Files, name: str) -> Annotations:
    """The table that a manifest names."""
    if not name:
        return Annotations()
    for copy in _COPIES:
        with suppress(ValueError, OSError, EOFError, zlib.error):
            return Annotations(**json.loads(gzip.decompress(files.read(f"{name}/{copy}") or b"")))
    raise StoreError(
        f"{files.path(name)}: the catalogue is damaged; "
        "`glyphflow annotate --replace` stores it again from your table"
    )


def damaged_copies(files: Files, name: str) -> list[str]:
    """The objects of a stored table that are missing, or fail their checksum."""
    intact = []
    for copy in _COPIES if name else ():
        with suppress(OSError, EOFError, zlib.error):
            intact += [copy] * bool(gzip.decompress(files.read(f"{name}/{copy}") or b""))
    return [f"{name}/{copy}" for copy in _COPIES if name and copy not in intact]


def with_annotations(files: Files, manifest: Manifest, table: Annotations) -> Manifest:
    """Write a table, and name it in the manifest."""
    name = f"annotations/{fresh_name()}" if table.files else ""
    data = gzip.compress(json.dumps({"files": table.files, "columns": table.columns}).encode(), 3)
    for copy in _COPIES if name else ():
        files.write(f"{name}/{copy}", data)
    return replace(manifest, annotations=name)


def with_renamed_rows(
    files: Files, manifest: Manifest, names: Mapping[str, str], urls: Collection[str]
) -> Manifest:
    """Let rows follow their sources to new names. `urls` are all the sources, by the old ones."""
    table = read_annotations(files, manifest.annotations)
    moved = table.renamed(table.found_among(urls)).renamed(names)
    return manifest if moved is table else with_annotations(files, manifest, moved)
