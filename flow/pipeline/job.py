"""What every task of a run needs to know."""

import hashlib
import uuid
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from flow.config import Settings
from flow.models.recipe import digest, recipes

_INDEXING_CODE = ("config", "index", "media", "models", "pipeline", "stages", "store")


@cache
def code_digest() -> str:
    """A digest of the code that indexing runs. A version number would miss a stale checkout."""
    package = Path(__file__).parents[1]
    paths = [path for folder in _INDEXING_CODE for path in (package / folder).rglob("*.py")]
    code = hashlib.sha256()
    for path in sorted([*package.glob("*.py"), *paths]):
        code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return code.hexdigest()[:12]


@dataclass(frozen=True)
class Job:
    """One run's store, settings and models."""

    store: str
    settings: Settings = field(compare=False)
    models: dict[str, str] = field(compare=False)
    name: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    @cached_property
    def recipes(self) -> dict[str, str]:
        """For each kind of source, the profile and a digest of all that shapes its lines."""
        return recipes(self.settings, self.models)

    @cached_property
    def conditions(self) -> str:
        """Changes whenever a file that was rejected might now be read."""
        settings = self.settings
        return digest(code_digest(), settings.limits.model_dump(), settings.run.hang_seconds)
