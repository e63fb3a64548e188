"""What every task of a run needs to know."""

import hashlib
import json
import uuid
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from flow.config import Settings

_INDEXING_CODE = ("config", "index", "media", "models", "pipeline", "stages", "store")


def _digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:12]


@cache
def code_digest() -> str:
    """A digest of the code that indexing runs. A version number would miss a stale checkout."""
    package = Path(__file__).parents[1]
    paths = [path for folder in _INDEXING_CODE for path in (package / folder).rglob("*.py")]
    digest = hashlib.sha256()
    for path in sorted([*package.glob("*.py"), *paths]):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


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
        settings = self.settings
        tables = {"still": settings.stills, "video": settings.video}
        return {
            kind: f"{settings.profile}-{_digest(kind, table.model_dump(), self.models)}"
            for kind, table in tables.items()
        }

    @cached_property
    def judge(self) -> str:
        """Changes whenever a file that was rejected might now be read."""
        settings = self.settings
        return _digest(code_digest(), settings.limits.model_dump(), settings.run.hang_seconds)
