"""The shapes of the answers, for the OpenAPI description."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from flow.search.hits import Hit
from flow.search.tally import Tally
from flow.times.dates import Origin

LATEST_SECOND = 10**8
"""The latest time that a request may name. A later one overflows a decoder's clock."""


class _Schema(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class LineFilters(BaseModel):
    """Which lines to look at."""

    model_config = ConfigDict(use_attribute_docstrings=True, allow_inf_nan=False)

    kind: list[str] | None = None
    """Only these kinds, with commas between them: caption, logo, clock, ticker, scene."""
    not_kind: list[str] | None = None
    """All but these kinds."""
    region: str | None = None
    """Only lines whose centre is within `left,top,right,bottom`, as shares of the picture."""
    min_height: float | None = None
    """Only lines that are as high as this share of the picture."""


class Problem(_Schema):
    """Why a request failed."""

    detail: str
    """What is wrong, and with which file or parameter."""


class Hits(_Schema):
    """The answer to a search."""

    hits: list[Hit]
    """Best first, each as `glyphflow search --json` prints it."""
    total: int | None
    """All the hits of the search, counted up to 10,000."""
    total_is_exact: bool
    """False if there are more than `total`."""
    reason: str | None
    """Why there is no hit, if there is none."""
    suggestions: list[str]
    """If there is no hit: queries that are nearly the same, and have some."""
    doubtful: list[Hit]
    """If there is no hit: the closest few matches under the threshold."""


class Dates(_Schema):
    """A search's hits, by the dates of their sources."""

    days: dict[str, int]
    """How many there are for each day that has any, such as 2020-06-15."""
    undated: int
    whole: bool
    """False if there are so many that only the best were counted."""


class Counts(_Schema):
    """A query's screen time."""

    rows: list[Tally]


class Fields(_Schema):
    """The fields of the catalogue."""

    fields: dict[str, list[str]]
    """Each one's commonest values, up to 200, in the order of the alphabet."""


class Store(_Schema):
    """The generation that is being served."""

    generation: int
    commit: str
    """Changes with every generation, also when the store is made anew."""
    sources: int
    min_score: float
    """The threshold of a search that names none."""
    warnings: list[str]
    """Why searches may be out of date or incomplete."""
    active: list[dict[str, Any]]
    """The runs in progress, as `glyphflow status --json` has them."""


class Source(_Schema):
    """An indexed file."""

    id: str
    source: str
    """Absolute path or URL."""
    kind: Literal["still", "video"]
    size: int
    """Bytes."""
    width: int
    height: int
    duration: float | None
    """Seconds; null for a still."""
    pages: int
    lines: int
    """Stored lines, second readings included."""
    date: str | None
    """When it was made, in ISO 8601."""
    date_from: Origin
    frame_rate: str | None
    """A video's frames a second, as a fraction."""
    timecode: str | None
    """A video's own timecode at second 0."""
    fields: dict[str, str]
    """Its values in the catalogue."""


class Sources(_Schema):
    """A page of the indexed files."""

    sources: list[Source]
    total: int
    """How many pass the filter."""


class Neighbours(_Schema):
    """The seconds at which a frame begins, and those on either side of it; null at an end."""

    previous: float | None
    shown: float
    next: float | None


class Playback(_Schema):
    """How to play a source."""

    whole: bool
    """False if browsers lack its container or its sound, so that only clips will do."""
    clip_seconds: float
    """The longest clip."""


class Guess(_Schema):
    """One thing that a character may be."""

    character: str
    """Folded; empty for no character."""
    probability: float


class Character(_Schema):
    """One character of a line."""

    centre: list[float]
    """x, y in pixels of the picture."""
    alternatives: list[Guess]
    """Likeliest first."""


class LineDetail(_Schema):
    """A line with its evidence."""

    text: str
    confidence: float
    characters: list[Character]
