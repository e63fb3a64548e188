"""A picture that another library decodes, behind Pillow's interface."""

from collections.abc import Callable
from typing import Any

from PIL import Image

from flow.lines import Pixels


class Deferred(Image.Image):
    """A picture that is decoded on first use, so that its size can be checked against limits."""

    def __init__(self, name: str, size: tuple[int, int], decode: Callable[[], Pixels]) -> None:
        super().__init__()
        self.format, self._size, self._mode = name, size, "RGB"
        self._decode: Callable[[], Pixels] | None = decode

    def load(self) -> Any:
        if decode := self._decode:
            self._decode, image = None, Image.fromarray(decode())
            image = image if image.size == self.size else image.resize(self.size)  # oblong pixels
            self.im = image.convert("RGB").im if image.mode != "RGB" else image.im
        return super().load()
