"""What a listing has found, and what it could not see."""

from dataclasses import dataclass, field

from flow.media.listing.area import Areas
from flow.media.listing.exclusions import Exclusions
from flow.media.sources import Source

Found = Source | str
"""A file that may be media, or the URL of one that is skipped."""


@dataclass
class Listing:
    """What some SOURCE arguments hold."""

    sources: list[Source] = field(default_factory=list)
    """Files that may be media, each once, ordered by URL. `probe` decides."""
    skipped: list[str] = field(default_factory=list)
    """Litter, files of other types, and second names of files that are listed."""
    failed: list[tuple[str, str]] = field(default_factory=list)
    """The URL of each file or folder that could not be looked at, and why."""
    roots: Areas = field(default_factory=Areas)
    """What each argument stands for."""
    unseen: Areas = field(default_factory=Areas)
    """Places within `roots` whose content is unknown, such as a link to an unplugged disk."""
    empty: Areas = field(default_factory=Areas)
    """Remote folders with nothing in them."""
    excluded: Exclusions = field(default_factory=Exclusions)

    def covers(self, url: str) -> bool:
        """Whether this file should have been listed if it existed."""
        return self.roots.covers(url) and not self.unseen.covers(url) and not self.excludes(url)

    def excludes(self, url: str) -> bool:
        """Whether this file lies within `roots`, and was left out."""
        return any(self.excluded.covers(url, area) for area in self.roots.covering(url))
