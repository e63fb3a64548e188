"""Text inputs as people save them."""

import os
from pathlib import Path


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, with plain line ends."""
    return Path(path).read_text(encoding="utf-8-sig")
