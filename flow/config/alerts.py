"""The `[alerts]` table."""

from typing import Self

from pydantic import Field, model_validator

from flow.config.section import Section


class AlertSettings(Section):
    """Saved queries that `index` and `watch` run on whatever they add."""

    queries: str = ""
    """Path of a file with one query a line. Empty: no alerts."""
    to: str = Field(default="", repr=False)  # a webhook's URL is a secret
    """Where their hits go: a JSON Lines file, or an http(s) URL that gets a POST for each."""
    timeout_seconds: float = Field(default=10.0, gt=0)
    """How long a request to that URL may take, from connecting to the end of the answer."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if bool(self.queries) != bool(self.to):
            raise ValueError("give --alert and --alert-to, or alerts.queries and .to, together")
        return self
