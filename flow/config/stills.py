"""The `[stills]` table."""

from flow.config.section import Section


class StillSettings(Section):
    """How pictures are read."""
