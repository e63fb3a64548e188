"""Tell a shortage of memory, which passes, from damage, which does not."""

import numpy as np

from flow.media.sources import Unreachable

_BYTES_A_PIXEL = 16  # what the hungriest decoders hold: progressive JPEG and JPEG 2000
_LEAST_BYTES = 2**26


class OutOfMemory(Unreachable, MemoryError):
    """A file cannot be decoded just now. It is tried again, like one that is off line."""


def out_of_memory(url: str) -> OutOfMemory:
    """The error for a file."""
    return OutOfMemory(f"{url}: not enough memory to decode it")


def check_memory(url: str, pixels: int = 0) -> None:
    """After a decoder has failed: raise if there is no room for it to work on so many pixels.

    Most decoders report a failed allocation as broken data.
    """
    try:
        np.empty(_LEAST_BYTES + _BYTES_A_PIXEL * pixels, np.uint8)  # reserved, and never touched
    except MemoryError:
        raise out_of_memory(url) from None
