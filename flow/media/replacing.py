"""Which files an output may replace: only those that already have its format."""

import os
import re

from flow.errors import UsageError

_HEAD_BYTES = 4096
# A user's own JSON or table is another format than ours, so those two go by their first fields.
_OPENINGS = {
    "jsonl": rb'\{"source": ".*", "text": ',
    "csv": rb'"?source"?[,;]"?text"?[,;]"?confidence',
    "srt": rb"\s*\d+\s+[\d:,]+ --> ",
    "vtt": rb"WEBVTT",
    "edl": rb"TITLE:.*\s+FCM:",
    "mp4": rb"(?s:.{4})ftyp(?:isom|mp4)",
    "pdf": rb"%PDF-",
    "svg": rb"\s*(?:<[?!][^>]*>\s*)*<svg",
}


def check_replaceable(path: str | os.PathLike[str], form: str | None) -> None:
    """Refuse a path that holds a file, unless that is empty or has the format `form`."""
    if not os.path.isfile(path):
        return
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    found = format_of(head) or _parquet(path, head) or _picture_format(path) or _text(path, head)
    if head and (form is None or form != found):
        raise UsageError(
            f"{path}: holds a file of another format, which is never replaced; "
            "choose another name, or remove it"
        )


def format_of(data: bytes) -> str | None:
    """The format of an output that is not a picture, by how it begins."""
    head = data[:_HEAD_BYTES].removeprefix(b"\xef\xbb\xbf")
    return next((form for form, opening in _OPENINGS.items() if re.match(opening, head)), None)


def format_by_name(path: str | os.PathLike[str]) -> str:
    """The format that a drawing gets from the ending of its name."""
    from PIL import Image

    ending = os.path.splitext(path)[1].lower()
    return Image.registered_extensions().get(ending, ending[1:]).lower()


def _parquet(path: str | os.PathLike[str], head: bytes) -> str | None:
    """Return "parquet" if the file is one of our Parquet exports, whose footer names Glyphflow."""
    if not head.startswith(b"PAR1") or (size := os.path.getsize(path)) < 12:
        return None
    with open(path, "rb") as file:
        file.seek(size - 8)
        file.seek(max(size - 8 - int.from_bytes(file.read(4), "little"), 0))
        return "parquet" if b"glyphflow" in file.read() else None


def _text(path: str | os.PathLike[str], head: bytes) -> str | None:
    """Return "txt" if the file has no NUL and is named like plain text, which has no signature."""
    return "txt" if os.path.splitext(path)[1].lower() in ("", ".txt") and 0 not in head else None


def _picture_format(path: str | os.PathLike[str]) -> str | None:
    from PIL import Image

    try:
        with Image.open(path) as image:
            return str(image.format).lower()
    except (OSError, ValueError, Image.DecompressionBombError):
        return None
