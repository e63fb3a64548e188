"""The `[serve]` table."""

from flow.config.section import Section


class ServeSettings(Section):
    """The search page and the HTTP API."""
