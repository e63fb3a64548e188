"""Totals of a segment's sources. A manifest holds them, so that `status` need not count."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from flow.store.manifest import pack_numbers, unpack_numbers
from flow.store.sources.records import SourceRecord


@dataclass
class Census:
    """What some sources add up to."""

    videos: int = 0
    microseconds: int = 0
    """The length of the videos. It is a whole number so that taking sources away is exact."""
    recipes: Counter[str] = field(default_factory=Counter)
    """How many sources each recipe has read."""
    warned: list[int] = field(default_factory=list)
    """The numbers of the sources that have warnings."""

    def add(self, records: Iterable[SourceRecord]) -> Self:
        """Count the next sources."""
        for number, record in enumerate(records, self.recipes.total()):
            self.recipes[record.recipe] += 1
            self.videos += record.kind == "video"
            if record.duration and math.isfinite(record.duration):
                self.microseconds += round(float(record.duration) * 1e6)
            if record.warnings:
                self.warned.append(number)
        return self

    def to_json(self) -> dict[str, Any]:
        """The totals as a manifest holds them."""
        return vars(self) | {"recipes": dict(self.recipes), "warned": pack_numbers(self.warned)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        """The totals that `to_json` gave."""
        warned = unpack_numbers(fields["warned"]).tolist()
        return cls(fields["videos"], fields["microseconds"], Counter(fields["recipes"]), warned)
