"""The `[serve]` table."""

from pydantic import Field

from flow.config.section import Section


class ServeSettings(Section):
    """The search page and the HTTP API."""

    host: str = Field(default="127.0.0.1", min_length=1)
    """The address to listen on. Any but loopback needs a token, in GLYPHFLOW_TOKEN."""
    port: int = Field(default=8000, ge=0, le=65535)
    """The port to listen on; 0 takes a free one."""
    allowed_hosts: list[str] = Field(default_factory=list)
    """Names, besides loopback's, that requests may have in their Host header, such as a proxy's."""
    max_hits: int = Field(default=10_000, ge=1)
    """Most hits that one request may reach, its offset included."""
    search_workers: int = Field(default=2, ge=1, le=256)
    """Searches that run at once; the rest queue. Each but the first has a process of its own."""
    picture_threads: int = Field(default=2, ge=1)
    """Pictures that are decoded at once."""
    clip_threads: int = Field(default=2, ge=1)
    """Clips that are made at once. Up to 16 more wait their turn."""
    cache_megabytes: int = Field(default=128, ge=0)
    """Memory for the pictures that were last shown, and as much again for clips."""
