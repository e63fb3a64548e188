"""The `[limits]` table."""

from pydantic import Field

from flow.config.section import Section


class LimitSettings(Section):
    """What one input may ask of a worker. An input past a limit is refused; the rest go on."""

    max_pixels: int = Field(default=300_000_000, ge=1)
    """Most pixels in a picture, or in one page of it. The largest phone photos have 200 million."""
    max_frame_pixels: int = Field(default=70_000_000, ge=1, lt=2**31)
    """Most pixels in a frame of video or of an animation. 8K has 33 million."""
    max_pages: int = Field(default=10_000, ge=1)
    """Most pages in one file."""
    max_clip_seconds: float = Field(default=120.0, ge=1)
    """The longest clip that the server or the `clip` command makes."""
