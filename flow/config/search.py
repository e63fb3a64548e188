"""The `[search]` table."""

from typing import Literal

from pydantic import Field

from flow.config.section import Section

Ranker = Literal["align", "spot", "rso", "rsp"]


class SearchSettings(Section):
    """How queries are answered."""

    limit: int = Field(default=20, ge=0)
    """Most hits for a query; 0 for no limit."""
    min_score: float = Field(default=0.5, ge=0, le=1)
    """Lowest score of a hit; 0 for no threshold. Lower finds more misread text, and more noise."""
    rank: Ranker = "align"
    """The ranker: "align", or the thesis's "spot", "rso" or "rsp"."""
    candidates: int = Field(default=128, ge=16)
    """Sources ranked in one go, if the likeliest few did not settle the hits. Changes no hit."""
