"""Read a list of files, such as `find` or a spreadsheet writes. It may have millions of names."""

import codecs
import io
import json
import os
import sys
from collections.abc import Iterator

from flow.errors import SourceError
from flow.media.sources import cause

_HEAD_BYTES, _CHARACTERS_AT_ONCE = 8192, 1 << 16


def names_in(path: str) -> Iterator[str]:
    """The names in a file, or in stdin for "-": one a line, or each ended by a NUL.

    Raises SourceError at once if the file cannot be opened.
    """
    try:
        file = open(sys.stdin.fileno() if path == "-" else os.path.expanduser(path), "rb")  # noqa: SIM115
        head = file.peek(_HEAD_BYTES)
    except OSError as error:
        raise SourceError(f"{path}: {cause(error)}") from None
    is_wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
    if is_wide or head.count(0) * 3 > len(head):
        return _names(io.TextIOWrapper(file, json.detect_encoding(head), "replace"), "\n")
    # On Unix, a name is any bytes.
    end, newline = ("\0", "") if 0 in head else ("\n", None)
    return _names(io.TextIOWrapper(file, "utf-8-sig", "surrogateescape", newline), end)


def _names(text: io.TextIOWrapper, end: str) -> Iterator[str]:
    with text:
        rest = ""
        while (block := text.read(_CHARACTERS_AT_ONCE)) or rest:
            *names, rest = (rest + (block or end)).split(end)
            yield from filter(None, map(_cleaned, names))


def _cleaned(name: str) -> str:
    """Strip the spaces and quotes around a name, unless a file has exactly that name."""
    name = name.replace("\0", "\ufffd")
    bare = name.strip()
    bare = bare[1:-1].replace('""', '"') if len(bare) > 1 and bare[0] == bare[-1] == '"' else bare
    return name if bare != name and os.path.lexists(name) else bare
