"""The `[limits]` table."""

from flow.config.section import Section


class LimitSettings(Section):
    """What one input may ask of a worker."""
