"""Where exports go on disk."""

import os
import posixpath
import re
import shutil
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from flow.errors import GlyphflowError
from flow.media.replacing import check_replaceable, format_of
from flow.media.sources import cause


def save(
    pieces: Iterable[str | bytes] | bytes,
    path: Path,
    form: str | None = None,
    is_amended: bool = False,
) -> None:
    """Write a file, of text in UTF-8 or of bytes, whole, or leave what was there.

    It replaces only a file of the format `form`, or the one that it `is_amended` from. Bytes
    in one piece show their format by themselves.
    """
    is_stream = path.exists() and not path.is_file()  # such as /dev/stdout, or a named pipe
    target = path if is_stream else path.resolve()
    staged = target if is_stream else target.with_name(f".glyphflow-{os.getpid()}.part")
    try:
        if not is_amended:
            check_replaceable(path, format_of(pieces) if isinstance(pieces, bytes) else form)
        staged.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(staged, "wb") as file:
                file.writelines([pieces] if isinstance(pieces, bytes) else map(encoded, pieces))
            if not is_stream:
                with suppress(OSError):  # there may be none, or no permissions on its disk
                    shutil.copymode(target, staged)
                staged.replace(target)
        finally:
            if not is_stream:
                staged.unlink(missing_ok=True)
    except OSError as error:
        raise GlyphflowError(f"{path}: cannot be written: {cause(error)}") from None


def encoded(piece: str | bytes) -> bytes:
    """A piece of a file, with text in UTF-8."""
    return piece.encode() if isinstance(piece, str) else piece


def arranged(urls: Sequence[str]) -> list[PurePosixPath]:
    """The path of each source from the folder that they all share."""
    paths = [PurePosixPath("/", *_parts(url)) for url in urls]
    shared = posixpath.commonpath([str(path.parent) for path in paths] or ["/"])
    return [path.relative_to(shared) for path in paths]


def names_for(urls: Sequence[str], ending: str) -> list[Path]:
    """A relative path for each source's text, in folders like those below the one they share.

    Players look for `clip.srt` beside `clip.mp4`, so a source's own ending stays only where two
    would otherwise get one name.
    """
    whole = arranged(urls)
    stems = Counter(str(path.with_suffix("")).casefold() for path in whole)
    names, used = [], Counter[str]()
    for path in whole:
        stem = str(path.with_suffix(""))
        name = stem if stems[stem.casefold()] == 1 else str(path)
        used[name.casefold()] += 1  # some disks ignore case
        repeat = used[name.casefold()]
        names.append(Path(f"{name}.{ending}" if repeat == 1 else f"{name}~{repeat}.{ending}"))
    return names


def _parts(url: str) -> list[str]:
    """The names in a path or URL, without any `..` that could lead out of a folder."""
    return [part for part in re.split(r"[/\\:]", url) if part != ".."]
