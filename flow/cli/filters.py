"""The filters that `search`, `count` and `export` share."""

from typing import Annotated, Any

import typer

_PANEL = "Filters"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=_PANEL)


SourceOption = Annotated[
    list[str] | None,
    _option("GLOB", "Only sources with this in their path, or '*.mp4'. Repeatable."),
]
WhereOption = Annotated[
    list[str] | None,
    _option("FIELD=VALUE", "Only sources with this value in the catalogue. Repeatable."),
]
KindOption = Annotated[
    list[str] | None, _option("K[,K]", "Only these kinds: caption, logo, clock, ticker, scene.")
]
NotKindOption = Annotated[list[str] | None, _option("K[,K]", "All but these kinds of text.")]
RegionOption = Annotated[
    str | None, _option("L,T,R,B", "Only lines centred in this part of the picture: 0,0.67,1,1.")
]
MinHeightOption = Annotated[
    float | None, _option("H", "Only lines as high as this share of the picture: 0.05.")
]
AfterOption = Annotated[str | None, _option("TIME", "Only video from this time on: 90 or 1:30.")]
BeforeOption = Annotated[str | None, _option("TIME", "Only video up to this time.")]
SinceOption = Annotated[
    str | None, _option("DATE", "Only sources from 2020, 2020-06 or 2020-06-15 on.")
]
UntilOption = Annotated[str | None, _option("DATE", "Only sources up to the end of this date.")]

_NAMES = ("source", "where", "kind", "not_kind", "region", "min_height", "since", "until")


def filters_in(arguments: dict[str, Any]) -> dict[str, Any]:
    """The filters among a command's arguments, as `filters_of` takes them."""
    from flow.search.filters import parse_time

    times = (name for name in ("after", "before") if arguments.get(name) is not None)
    given = {name: arguments[name] for name in _NAMES if name in arguments}
    return given | {name: parse_time(arguments[name]) for name in times}
