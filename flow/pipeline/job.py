"""What every task of a run needs to know."""

import uuid
from dataclasses import dataclass, field
from functools import cached_property

from flow.config import Settings
from flow.models.recipe import digest, recipes, request_of
from flow.scheduling.calls import code_digest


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

    def accepts(self, recipe: str) -> bool:
        """Whether lines that were read in this way need not be read again."""
        if (answer := self._accepted.get(recipe)) is None:
            compared = str if self.settings.run.refresh else request_of
            answer = compared(recipe) in map(compared, self.recipes.values())
            self._accepted[recipe] = answer
        return answer

    @cached_property
    def _accepted(self) -> dict[str, bool]:
        return {}

    @cached_property
    def conditions(self) -> str:
        """A digest that changes whenever a file that was rejected might now be read."""
        settings = self.settings
        return digest(code_digest(), settings.limits.model_dump(), settings.run.hang_seconds)
