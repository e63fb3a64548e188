"""The `[run]` table."""

from flow.config.section import Section


class RunSettings(Section):
    """How indexing is cut up and run."""
