"""The `[search]` table."""

from flow.config.section import Section


class SearchSettings(Section):
    """How queries are answered."""
