"""Where each source's XMP sidecar lies, and writing them all."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from flow.errors import GlyphflowError
from flow.exports.saving import arranged, save
from flow.exports.selection import Chosen
from flow.exports.text import TextOptions, rows_by_source
from flow.exports.xmp import sidecar
from flow.media.names import RAW
from flow.media.sources import cause


def sidecar_paths(urls: Sequence[str], folder: Path) -> list[Path]:
    """The path of each source's sidecar.

    It is beside the source if the sources lie in the folder. Otherwise the sidecars are arranged in
    the folder as the sources are in theirs.

    A raw file's is `photo.xmp`, as Lightroom has it, and another's is `photo.jpg.xmp`. A sidecar
    that is there already under either name is used.
    """
    top = Path(os.path.abspath(folder))
    is_home = all(Path(url).is_relative_to(top) for url in urls)
    files = [Path(url) for url in urls] if is_home else [top / name for name in arranged(urls)]
    stems = Counter(str(file.with_suffix("")).casefold() for file in files)
    paths = []
    for file in files:
        long, short = file.with_name(f"{file.name}.xmp"), file.with_suffix(".xmp")
        is_raw, is_alone = _is_raw(file), stems[str(file.with_suffix("")).casefold()] == 1
        names = [short, long] if is_raw else [long, short] if is_alone else [long]
        there = (each for name in names for each in (name, name.with_suffix(".XMP")))
        paths.append(next(filter(Path.is_file, there), names[0]))
    uses = Counter(str(path).casefold() for path in paths)  # as by two raw files of one photo
    return [
        path if uses[str(path).casefold()] == 1 else file.with_name(f"{file.name}.xmp")
        for path, file in zip(paths, files, strict=True)
    ]


def _is_raw(file: Path) -> bool:
    return file.suffix[1:].lower() in RAW


def save_sidecars(
    sources: Sequence[Chosen],
    paths: Sequence[Path],
    options: TextOptions,
    on_failure: Callable[[GlyphflowError], None],
) -> int:
    """Write or amend a sidecar for each source that has text, and return how many that is."""
    saved = 0
    for path, rows in zip(paths, rows_by_source(sources, options), strict=True):
        try:
            old = path.read_bytes() if path.is_file() else b""
            if rows or b"glyphflow" in old:
                if (new := sidecar(rows, old, path)) != old:
                    save([new], path, is_amended=True)
                saved += 1
        except OSError as error:
            on_failure(GlyphflowError(f"{path}: cannot be read: {cause(error)}"))
        except GlyphflowError as error:
            on_failure(error)
    return saved
