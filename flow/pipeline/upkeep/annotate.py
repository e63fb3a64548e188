"""Attach the columns of a user's table to the files that it names."""

import os
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from typing import Any

from flow.config import Settings
from flow.errors import SourceError
from flow.filesystems.passwords import without_password
from flow.store.files import Location, open_files
from flow.store.manifest import Manifest, create_store
from flow.store.snapshot import LiveSegment, live_urls, open_segment
from flow.store.sources.annotations import (
    DATE,
    Annotations,
    files_named,
    is_whole,
    read_annotations,
    with_annotations,
)
from flow.store.sources.catalog import Catalog
from flow.store.upkeep.garbage import collect_garbage
from flow.store.writer import Writer
from flow.text.textfiles import Row, read_table
from flow.times.typed_dates import Order, typed_date

_FILE = "file"


@dataclass
class Annotation:
    """What `annotate` did."""

    rows: int = 0
    matched: int = 0
    """Rows that now belong to an indexed file."""
    fields: list[str] = field(default_factory=list)
    unmatched: list[dict[str, Any]] = field(default_factory=list)
    """`line` and `file` of each row that fits no indexed file. It waits for one."""
    ambiguous: list[dict[str, Any]] = field(default_factory=list)
    """`line`, `file` and `sources` of each row that fits several. It is left out."""

    def to_json(self) -> dict[str, Any]:
        """The outcome as plain values."""
        return asdict(self)


def annotate(
    store: Location,
    table: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    date_order: Order | None = None,
    replace: bool = False,
) -> Annotation:
    """Store a table's cells in one commit. Other files and other columns keep theirs, unless the
    table is to `replace` the whole catalogue. Makes the store if need be.
    """
    rows = _read(table, date_order)
    files, run, done = open_files(store), (settings or Settings()).run, Annotation()
    create_store(files, {}, "")

    def change(base: Manifest) -> Manifest:
        nonlocal done
        urls = _stored_urls(writer.catalog, base)
        new, done = _match(rows, urls, table)
        before = Annotations() if replace else read_annotations(files, base.annotations)
        after = before.renamed(before.found_among(urls)).updated(new)
        return with_annotations(files, base, after)

    with Writer(files) as writer:
        writer.commit(change)
    collect_garbage(files, run.keep_seconds, run.leases)
    return done


def _stored_urls(catalog: Catalog, manifest: Manifest) -> set[str]:
    """The URLs of all live sources, with those of damaged segments, which will be repaired."""
    urls = {url for entry in manifest.segments if entry.damaged for url, _ in catalog.live(entry)}
    sound = (entry for entry in manifest.segments if not entry.damaged)
    return urls | live_urls(
        [LiveSegment(each.name, open_segment(catalog.files, each), each.deleted) for each in sound]
    )


def _read(table: str | os.PathLike[str], order: Order | None) -> list[Row]:
    if not (rows := read_table(table, [_FILE], [DATE], others=True)):
        raise SourceError(f"{table}: has no rows under its header")
    if not rows[0].keys() - {_FILE}:
        raise SourceError(f"{table}: has no column beside '{_FILE}'")
    if unusable := [name for name in rows[0] if "=" in name]:
        raise SourceError(f"{table}: a column's name cannot hold '=', as {unusable[0]!r} does")
    for row in rows if DATE in rows[0] else ():
        try:
            row[DATE] = row[DATE] and typed_date(row[DATE], order)
        except ValueError as error:
            raise SourceError(f"{table}, line {row.line}: {error}") from None
    return rows


def _match(
    rows: list[Row], urls: Collection[str], table: str | os.PathLike[str]
) -> tuple[Annotations, Annotation]:
    """The rows under the names that they are stored by, and how they fared."""
    columns = [name for name in rows[0] if name != _FILE]
    done = Annotation(len(rows), fields=[name for name in columns if name != DATE])
    folders = [os.path.dirname(os.path.abspath(table)), os.getcwd()]
    names = [_name(row[_FILE], folders[0]) for row in rows]
    ends = files_named([name for name in names if not is_whole(name)], urls)
    kept: dict[str, Row] = {}
    for name, row in zip(names, rows, strict=True):
        found = ends.get(name) or [name] * (name in urls)
        if len(found) != 1 and "://" not in name:
            found = _nearest(row[_FILE], folders, urls) or found
        facts = {"line": row.line, "file": without_password(row[_FILE])}
        if found[1:]:
            done.ambiguous.append(facts | {"sources": sorted(found)})
            continue
        first = kept.setdefault(found[0] if found else name, row)
        if first is not row and any(first[column] != row[column] for column in columns):
            raise SourceError(
                f"{table}, lines {first.line} and {row.line}: both name {facts['file']}, "
                "with different values"
            )
        done.matched += bool(found)
        done.unmatched += [] if found else [facts]
    cells = {column: [row[column] for row in kept.values()] for column in columns}
    return Annotations(list(kept), cells), done


def _name(typed: str, folder: str) -> str:
    """A file's name as stored sources have it, or the end of that."""
    if "://" in (name := typed.removeprefix("file://")):
        return without_password(name)
    name = os.path.normpath(os.path.expanduser(name.replace("\\", "/")))
    return os.path.abspath(os.path.join(folder, name)) if name.startswith("../") else name


def _nearest(typed: str, folders: list[str], urls: Collection[str]) -> list[str]:
    """The source that a path means if it starts at the table, or else where the command runs."""
    for folder in folders:
        path = os.path.normpath(os.path.join(folder, typed.replace("\\", "/")))
        if path in urls or (os.path.exists(path) and (path := os.path.realpath(path)) in urls):
            return [path]
    return []
