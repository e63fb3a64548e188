"""The `[video]` table."""

from pydantic import Field

from flow.config.section import Section


class VideoSettings(Section):
    """How video is read."""

    sample_rate: float = Field(default=2.0, gt=0, le=60)
    """Frames a second that are examined for text. Text shown more briefly can be missed."""
    timing_rate: float = Field(default=5.0, gt=0, le=240)
    """The fewest frames a second that are decoded, to time the start and end of each line."""
    block_seconds: float = Field(default=60.0, ge=1)
    """Tracking starts afresh this often, so that results do not depend on how work is shared.
    Stating a new length has the videos read again.
    """
