"""A table of which files show which query, matched to the sources of a store."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from posixpath import splitext

from flow.errors import SourceError
from flow.filesystems.passwords import without_password
from flow.text.textfiles import read_table

Truth = dict[str, dict[str, int | None]]
"""For each query, its files as they are written, each with the number of its source or None."""


def read_truth(path: str | os.PathLike[str], urls: Sequence[str]) -> tuple[Truth, list[str]]:
    """The truth, and warnings. A file is named by any end of its path that tells it apart."""
    rows = read_table(path, ("query", "file"), quoted=("query",))
    if not rows:
        raise SourceError(f"{path}: has no rows under its header")
    by_stem = defaultdict(list)
    for number, url in enumerate(urls):
        name = _parts(url)[-1]
        for key in {name, splitext(name)[0]}:
            by_stem[key].append(number)

    places: dict[str, int | None] = {}
    truth: Truth = defaultdict(dict)
    for row in rows:
        if (name := without_password(row["file"])) not in places:
            numbers = _narrow(name, Path(path), {n: urls[n] for n in by_stem[_parts(name)[-1]]})
            if len(numbers) > 1:
                raise SourceError(
                    f"{path}, line {row.line}: {name} may be {urls[numbers[0]]} or "
                    f"{urls[numbers[1]]}; give more of its path, or choose with --source"
                )
            places[name] = numbers[0] if numbers else None
        truth[row["query"]][name] = places[name]

    missing = [name for name, place in places.items() if place is None]
    if len(missing) == len(places):
        raise SourceError(f"{path}: none of its files, such as {missing[0]}, is in the store")
    warning = f"{len(missing):,} of the files in {path} are not in the store, and count as missed"
    return dict(truth), [f"{warning}: {', '.join(missing[:3])}"] if missing else []


def _parts(name: str) -> list[str]:
    parts = unicodedata.normalize("NFC", name).casefold().replace("\\", "/").split("/")
    return [part for part in parts if part not in ("", ".", "..")] or [""]


def _narrow(name: str, table: Path, namesakes: dict[int, str]) -> list[int]:
    """The numbers of the sources that best fit a file's name in a truth table.

    They must be in the folders that the name gives. One with the same extension is preferred, and
    then one that lies beside the table.
    """
    folders = _parts(name)[:-1]
    # Data sets keep `test.tsv` beside `test/`, or the table among the pictures.
    beside = [root / name for root in (table.parent, table.with_suffix(""))]
    near = {whole(path) for path in beside for whole in (os.path.abspath, os.path.realpath)}
    fits = {
        number: (url.endswith("/" + name.rpartition("/")[2]), url in near)
        for number, url in namesakes.items()
        if url in near or _parts(url)[-len(folders) - 1 : -1] == folders
    }
    best = max(fits.values(), default=None)
    return [number for number, own in fits.items() if own == best]
