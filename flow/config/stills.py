"""The `[stills]` table."""

from pydantic import Field

from flow.config.section import Section


class StillSettings(Section):
    """How pictures are read."""

    min_scale: float = Field(default=0.0, ge=0, le=4)
    """Shrink a picture by no more than this to find text. 1 finds small print in large photos."""
