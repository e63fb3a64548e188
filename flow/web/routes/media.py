"""The indexed files themselves, and pictures made from them. All are named by id, never by path."""

import io
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from flow.config.limits import LimitSettings
from flow.exports.previews import load_pixels, preview
from flow.media.video.file import Video
from flow.search.hits import load_source
from flow.store.records import SourceRecord
from flow.web.cache import Picture
from flow.web.ranges import open_unchanged, send_source
from flow.web.schemas import Neighbours
from flow.web.service import Json, Service, Shared

router = APIRouter(prefix="/sources/{source_id}")

_LONGEST = 10**8  # seconds; a later time overflows a decoder's clock
_NUDGE = 5e-4  # seconds; less than any frame lasts, and more than rounding moves one


class View(BaseModel):
    """Which part of a source a picture shows."""

    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    page: int = Field(default=0, ge=0)
    """The page of a still, from 0."""
    at: float = Field(default=0, ge=0, le=_LONGEST)
    """The second of a video."""
    size: int = Field(default=640, ge=16, le=4096)
    """Most pixels on the longer side."""
    around: str | None = Field(default=None, pattern=r"^-?[0-9]{1,9}(,-?[0-9]{1,9}){3}$")
    """`left,top,right,bottom` of some text: the picture is cut down if that would be too small."""
    close: bool = False
    """Show little more than `around`, however large it is."""


@router.head("/media", include_in_schema=False)
@router.get("/media", summary="The file itself", response_class=Response)
def media(source_id: str, service: Shared, request: Request) -> Response:
    """Honours `Range`."""
    record = _record(source_id, service)
    return send_source(request, record.url, record.size)


@router.get("/picture", summary="A page or a frame, as JPEG", response_class=Response)
async def picture(
    source_id: str, view: Annotated[View, Query()], service: Shared, request: Request
) -> Response:
    """The header `Picture-Box` has the left, top, right and bottom of what it shows."""
    record = await run_in_threadpool(_record, source_id, service)
    key = (record.url, record.fingerprint, view)

    def make() -> Picture:
        # Another client may have had it made while this one was queued.
        made = service.pictures.get(key) or _draw(record, view, service.settings.limits)
        service.pictures.put(key, made)
        return made

    if (found := service.pictures.get(key)) is None:
        found = await service.decodes.run(request, make)
    jpeg, window = found
    headers = {"Picture-Box": ",".join(map(str, window)), "Cache-Control": "private, max-age=3600"}
    return Response(jpeg, headers=headers, media_type="image/jpeg")


@router.get("/neighbours", summary="The frames before and after", response_model=Neighbours)
async def neighbours(
    source_id: str,
    at: Annotated[float, Query(ge=0, le=_LONGEST, description="The second of a video.")],
    service: Shared,
    request: Request,
) -> Response:
    """For stepping through a video whose frames are not evenly spaced."""

    def answer() -> Response:
        record = _record(source_id, service)
        if record.kind != "video":
            raise HTTPException(400, f"{record.url}: is a still, and has no frames")
        with Video(record.url, service.settings.limits) as video:
            return Json(dict(_neighbours(video, at)))

    return await service.decodes.run(request, answer)


def _record(source_id: str, service: Service) -> SourceRecord:
    return load_source(service.latest.snapshot(), source_id)


def _draw(record: SourceRecord, view: View, limits: LimitSettings) -> Picture:
    open_unchanged(record.url, record.size).close()
    pixels = load_pixels(record.url, view.page, view.at if record.kind == "video" else None, limits)
    around = None
    if view.around:
        left, top, right, bottom = map(int, view.around.split(","))
        around = (left, top, right, bottom)
    image, window = preview(pixels, (view.size, view.size), around, view.close)
    image.save(jpeg := io.BytesIO(), "JPEG", quality=85)
    return Picture(jpeg.getvalue(), window)


def _neighbours(video: Video, at: float) -> Neighbours:
    def times(start: float, count: int) -> list[float]:
        return [frame.time for frame in islice(video.frames(max(start, 0), showing=True), count)]

    # Past the end, the last frame is the one on show.
    shown, *later = times(at + _NUDGE, 2) or times((video.end_time or 0) - _NUDGE, 1) or [at]
    earlier = [time for time in times(shown - _NUDGE, 1) if time < shown]
    return Neighbours(
        previous=min(earlier, default=None), shown=shown, next=min(later, default=None)
    )
