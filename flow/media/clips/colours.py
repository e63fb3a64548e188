"""The colour tags of a video, and how a clip that is encoded again keeps them."""

from dataclasses import dataclass
from typing import Self

import av
from av.video.reformatter import ColorRange

# The values are FFmpeg's numbers, which are those of ITU-T H.273.
_BT709, _UNSPECIFIED, _BT601 = 1, 2, 6
_MATRICES = {_BT709: "ITU709", 5: "ITU601", _BT601: "ITU601", 9: "BT2020"}
_TALLEST_SD = 576


@dataclass(frozen=True)
class Colours:
    """The tags of a clip. The defaults suit an animation, whose pixels are sRGB."""

    matrix: int = _BT709
    primaries: int = _UNSPECIFIED
    transfer: int = _UNSPECIFIED

    @classmethod
    def of(cls, stream: av.VideoStream) -> Self:
        """A stream's own tags, with the matrix that a player would assume if it names none."""
        codec = stream.codec_context
        assumed = _BT709 if codec.height > _TALLEST_SD else _BT601
        matrix = codec.colorspace if codec.colorspace in _MATRICES else assumed
        return cls(matrix, codec.color_primaries, codec.color_trc)

    def tag(self, stream: av.VideoStream) -> None:
        """Have an encoder write these tags."""
        codec = stream.codec_context
        codec.colorspace, codec.color_range = self.matrix, ColorRange.MPEG
        codec.color_primaries, codec.color_trc = self.primaries, self.transfer

    def converted(self, picture: av.VideoFrame, width: int, height: int) -> av.VideoFrame:
        """A picture in 8-bit 4:2:0 of this size, with samples that mean what the tags say."""
        matrix = _MATRICES[self.matrix]
        is_untagged = picture.colorspace == _UNSPECIFIED and not picture.format.is_rgb
        return picture.reformat(
            width,
            height,
            "yuv420p",
            src_colorspace=matrix if is_untagged else None,
            dst_colorspace=matrix,
            dst_color_range=ColorRange.MPEG,
        )
