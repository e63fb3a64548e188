"""Decode an animated GIF, PNG, WebP or AVIF as video."""

import itertools
from collections.abc import Iterator

from PIL import Image

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.media.colour import to_rgb
from flow.media.pictures import check_size, decoding, open_picture
from flow.media.sources import GuardedFile, OverLimit, Unreachable
from flow.media.video.frame import Frame

# Browsers show a frame that asks for next to no time for a tenth of a second.
_SHORTEST_MS = 10
_DEFAULT_MS = 100


class Animation:
    """The frames of one loop. Each is drawn over the last, so all are decoded from the start."""

    seekable = False

    def __init__(self, file: GuardedFile, image: Image.Image, limits: LimitSettings) -> None:
        self._file, self._image, self._limits = file, image, limits
        check_size(file.url, image.size, limits, "max_frame_pixels")
        self.losses: list[float] = []
        self.end = 0.0

    def missing_end(self) -> None:
        """An animation states no duration to fall short of."""

    def duration(self) -> float:
        """Seconds that one loop takes."""
        for _ in self._play():
            pass
        return self.end

    def frames(self, start: float, min_rate: float | None) -> Iterator[Frame]:
        """Frames to the end, from the one that shows at `start`, or the last."""
        shown = False
        for time in self._play():
            if self.end > start:
                shown = True
                yield Frame(time, to_rgb(self._image))
        if not shown and self.end and not self.losses:
            yield Frame(time, to_rgb(self._image))

    def close(self) -> None:
        self._image.close()

    def _play(self) -> Iterator[float]:
        """Load each frame in turn, and give its time."""
        self.losses, self.end = [], 0.0
        if self._image.tell():  # Pillow loses its place in a PNG that is rewound midway
            self._image = open_picture(self._file, self._limits) or self._image
        # An animated PNG may begin with a picture for viewers that cannot animate.
        for number in itertools.count(int(self._image.info.get("default_image", False))):
            try:
                if not self._load(number):
                    return
            except (OverLimit, Unreachable):
                raise
            except SourceError:
                self.losses.append(self.end)
                return
            time, length = self.end, self._image.info.get("duration") or 0
            self.end = round(time + (length if length > _SHORTEST_MS else _DEFAULT_MS) / 1000, 6)
            yield time

    def _load(self, number: int) -> bool:
        with decoding(self._file, self._limits, self._image.width * self._image.height):
            try:
                self._image.seek(number)
            except EOFError:
                return False
            check_size(self._file.url, self._image.size, self._limits, "max_frame_pixels")
            self._image.load()
        return True
