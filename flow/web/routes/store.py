"""What the store holds."""

import heapq
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Annotated

from fastapi import APIRouter, Query, Response

from flow.exports.saving import encoded
from flow.exports.selection import Chosen, choose
from flow.exports.text import MEDIA_TYPES, Format, TextOptions, render
from flow.search.conditions import Within
from flow.search.hits import locate_source, make_id
from flow.store.runs.active import runs_at_work
from flow.store.status import Status
from flow.web.ranges import disposition
from flow.web.schemas import Fields, LineFilters, Source, Sources, Store
from flow.web.service import Json, Shared

router = APIRouter()

_MOST_VALUES = 200


class Wanted(LineFilters):
    """Which of a source's text to give, and how."""

    format: Format = "jsonl"
    """Subtitles need a video."""
    clean: bool = False
    """Only real text, each once, in reading order. What is not a table is always so."""


@router.get("/store", summary="The generation being served", response_model=Store)
def store(service: Shared) -> Response:
    """Cheap enough to poll."""
    snapshot, trouble = service.latest.snapshot(), service.latest.trouble
    warnings = [f"{trouble}; hits may be out of date"] if trouble else []
    if snapshot.damaged:
        warnings.append("Part of the store is damaged and is left out: run glyphflow index again")
    about = Store(
        generation=snapshot.generation,
        commit="".join(snapshot.manifest.history[:1]),
        sources=sum(live.segment.info.sources - len(live.deleted) for live in snapshot.segments),
        min_score=service.settings.search.min_score,
        warnings=warnings,
        active=[] if trouble else runs_at_work(snapshot.files)[0],
    )
    return Json(dict(about))


@router.get("/status", summary="Totals, failures and the last runs", response_model=Status)
def status(service: Shared) -> Response:
    """What `glyphflow status --json` prints."""
    return Json(service.latest.status().to_json())


@router.get("/fields", summary="The catalogue's fields and values", response_model=Fields)
def fields(service: Shared) -> Response:
    """What a search's `where` can ask for."""
    notes, values = service.latest.snapshot().notes, {}
    for name in notes.names:
        commonest = Counter(filter(None, notes.stored.columns[name])).most_common(_MOST_VALUES)
        values[name] = sorted((value for value, _ in commonest), key=str.casefold)
    return Json({"fields": values})


@router.get("/sources", summary="List the indexed files", response_model=Sources)
def sources(
    service: Shared,
    source: Annotated[
        list[str] | None, Query(description="Only sources that match any of these globs.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="Most sources.")] = 50,
    offset: Annotated[int, Query(ge=0, description="Sources to pass over.")] = 0,
) -> Response:
    """In the order of their paths."""
    total = 0

    def counting() -> Iterator[Chosen]:
        nonlocal total
        for chosen in choose(service.latest.snapshot(), source):
            total += 1
            yield chosen

    page = heapq.nsmallest(offset + limit, counting(), key=lambda chosen: chosen.record.url)
    return Json({"sources": [_describe(chosen) for chosen in page[offset:]], "total": total})


@router.get("/sources/{source_id}", summary="One indexed file", response_model=Source)
def one_source(source_id: str, service: Shared) -> Response:
    """Takes a hit's `source_id`."""
    return Json(_describe(_by_id(source_id, service)))


@router.get("/sources/{source_id}/text", summary="A file's text", response_class=Response)
def text(source_id: str, wanted: Annotated[Wanted, Query()], service: Shared) -> Response:
    """What `glyphflow export` writes."""
    chosen, form = _by_id(source_id, service), wanted.format
    within = Within.of(wanted.kind, wanted.not_kind, wanted.region, wanted.min_height)
    options = TextOptions(form, clean=wanted.clean, within=within, fields=chosen.live.notes.names)
    content = b"".join(map(encoded, render([chosen], options)))
    headers = disposition("attachment", f"{PurePosixPath(chosen.record.url).stem}.{form}")
    return Response(content, headers=headers, media_type=MEDIA_TYPES[form])


def _by_id(source_id: str, service: Shared) -> Chosen:
    live, number = locate_source(service.latest.snapshot(), source_id)
    return Chosen(live, number, live.segment.source(number))


def _describe(chosen: Chosen) -> dict[str, object]:
    stored = ("kind", "size", "width", "height", "duration", "pages", "timecode")
    return {
        "id": make_id(chosen.live.name, chosen.number),
        "source": chosen.record.url,
        **{name: getattr(chosen.record, name) for name in stored},
        "lines": len(chosen.line_range()),
        **dict(zip(("date", "date_from"), chosen.live.notes.dated(chosen.record), strict=True)),
        "frame_rate": chosen.record.frame_rate or None,
        "fields": chosen.live.notes.fields(chosen.record.url),
    }
