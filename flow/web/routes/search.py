"""Hits, and the evidence behind them."""

import io
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from flow.config.search import Ranker
from flow.exports.table import write_csv
from flow.search.engine import hits_by_day, scope_of
from flow.search.hits import load_line
from flow.search.tally import Tallies
from flow.web.characters import characters
from flow.web.ranges import disposition
from flow.web.schemas import Counts, Dates, Hits, LineDetail, LineFilters
from flow.web.searchers import Found
from flow.web.service import Json, Service, Shared

router = APIRouter()

_NOT_SCOPE = {"q", "count", "offset", "by"}


class Question(LineFilters):
    """A search's parameters."""

    q: str
    """The query, as for `glyphflow search`."""
    limit: int | None = Field(default=None, ge=0)
    """Most hits; 0 for all, up to `serve.max_hits`. Default: `search.limit`."""
    offset: int = Field(default=0, ge=0)
    """Hits to pass over."""
    min_score: float | None = Field(default=None, ge=0, le=1)
    """Lowest score; 0 for no threshold. Default: `search.min_score`."""
    rank: Ranker | None = None
    """The ranker. Default: `search.rank`."""
    source: list[str] | None = None
    """Only sources that have this in their path, or match this glob. It may be repeated."""
    source_id: str | None = None
    """Only this source."""
    after: float | None = Field(default=None, ge=0)
    """Only video from this second on."""
    before: float | None = Field(default=None, ge=0)
    """Only video up to this second."""
    since: str | None = None
    """Only sources from this year, month or day on: 2020, 2020-06 or 2020-06-15."""
    until: str | None = None
    """Only sources up to the end of this one."""
    where: list[str] | None = None
    """Only sources with this `FIELD=VALUE` in the catalogue. It may be repeated."""
    collapse: bool = False
    """Take just one of the sources that have the same bytes."""
    sort: Literal["score", "date"] | None = None
    """Best first, which is the default, or newest first."""
    every: bool = False
    """A hit for every page and place in a still, and not only for its best."""
    count: bool = True
    """False leaves out `total`, `reason`, `suggestions` and `doubtful`, which is quicker."""


class Counting(Question):
    """A count's parameters."""

    by: str | None = None
    """day, month, year, source, or a field of the catalogue."""


Asked = Annotated[Question, Query()]


@router.get("/search", summary="Search", response_model=Hits)
async def search(question: Asked, service: Shared, request: Request) -> Response:
    """The header `Hits-Cut-At` is set if `serve.max_hits` kept further hits out."""

    def answer() -> Response:
        (found, advice), headers = _find(question, service, question.count)
        content = {
            "hits": [hit.to_json() for hit in found.hits],
            "total": found.total if question.count else None,
            "total_is_exact": question.count and found.is_exact,
            "reason": advice.reason if advice else None,
            "suggestions": advice.suggestions if advice else [],
            "doubtful": [hit.to_json() for hit in advice.doubtful] if advice else [],
        }
        return Json(content, headers=headers)

    return await service.searches.run(request, answer)


@router.get("/search.csv", summary="Search, for a spreadsheet", response_class=Response)
async def search_csv(question: Asked, service: Shared, request: Request) -> Response:
    """What `glyphflow search --csv` prints."""

    def answer() -> Response:
        (found, _), headers = _find(question, service, counted=False)
        snapshot = service.latest.snapshot()
        scope = scope_of(snapshot, **question.model_dump(exclude={*_NOT_SCOPE, "collapse"}))
        write_csv(found.hits, table := io.StringIO(), scope, snapshot.notes.names)
        headers |= disposition("attachment", "hits.csv")
        return Response(table.getvalue(), headers=headers, media_type="text/csv")

    return await service.searches.run(request, answer)


@router.get("/search/dates", summary="A search's hits over time", response_model=Dates)
async def search_dates(question: Asked, service: Shared, request: Request) -> Response:
    """Counts all the hits, whatever `limit` and `offset` say, up to about `serve.max_hits`."""

    def answer() -> Response:
        snapshot, most = service.latest.snapshot(), service.settings.serve.max_hits
        options = question.model_dump(exclude={*_NOT_SCOPE, "sort"}) | {"limit": most + 1}
        scope = scope_of(snapshot, service.settings.search, **options)
        hits = hits_by_day(snapshot, question.q, scope)
        days = {
            f"{d // 10000}-{d // 100 % 100:02}-{d % 100:02}": hits[d] for d in sorted(hits) if d
        }
        return Json(dict(Dates(days=days, undated=hits[0], whole=hits.total() <= most)))

    return await service.searches.run(request, answer)


@router.get("/count", summary="Screen time, hits and sources", response_model=Counts)
async def count(
    question: Annotated[Counting, Query()], service: Shared, request: Request
) -> Response:
    """What `glyphflow count` gives, however many hits there are."""

    def answer() -> Response:
        snapshot, options = service.latest.snapshot(), question.model_dump(exclude=_NOT_SCOPE)
        scope = scope_of(snapshot, service.settings.search, **options)
        rows = Tallies(snapshot, scope, question.by).of(question.q)
        return Json({"rows": [row.to_json() for row in rows]})

    return await service.searches.run(request, answer)


@router.get("/lines/{line}", summary="A line's character alternatives", response_model=LineDetail)
def line_detail(
    line: str,
    service: Shared,
    at: Annotated[
        float | None,
        Query(allow_inf_nan=False, description="The second for which a ticker's places are given."),
    ] = None,
) -> Response:
    """Takes a hit's `line`."""
    found = load_line(service.latest.snapshot(), line)
    facts = {"text": found.text, "confidence": float(found.confidence)}
    return Json({**facts, "characters": characters(found, at)})


def _find(question: Question, service: Service, counted: bool) -> tuple[Found, dict[str, str]]:
    settings, most = service.settings.search, service.settings.serve.max_hits
    if question.offset >= most:
        raise HTTPException(400, f"only the first {most:,} hits are served; narrow the search")
    limit = settings.limit if question.limit is None else question.limit
    room = most - question.offset
    options = question.model_dump(exclude={"q", "count"}, exclude_none=True)
    options |= {"limit": min(limit or most + 1, room + 1), "counted": counted}
    with service.metrics.search_seconds.time():
        found, advice = service.searchers.search(question.q, options)
    headers = {"Hits-Cut-At": str(most)} if len(found.hits) > room else {}
    return (found._replace(hits=found.hits[:room]), advice), headers
