"""The `[video]` table."""

from pydantic import Field

from flow.config.section import Section


class VideoSettings(Section):
    """How video is read."""

    sample_rate: float = Field(2.0, gt=0, le=60)
    """Frames a second that are examined for text."""
