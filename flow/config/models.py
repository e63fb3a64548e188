"""The `[models]` table."""

from flow.config.section import Section


class ModelSettings(Section):
    """The networks that find and read text."""
