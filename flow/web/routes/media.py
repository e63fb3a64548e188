"""The indexed files themselves, and pictures made from them. All are named by id, never by path."""

import io
from itertools import islice
from typing import Annotated, NamedTuple

from cachetools import cached
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from flow.exports.originals import Original, original
from flow.exports.previews import load_pixels, preview
from flow.media.video.file import Video
from flow.web.ranges import send_source
from flow.web.schemas import LATEST_SECOND, Neighbours
from flow.web.service import Json, Service, Shared

router = APIRouter(prefix="/sources/{source_id}")

_NUDGE = 5e-4  # seconds; less than any frame lasts, and more than rounding moves one


class Jpeg(NamedTuple):
    """An encoded preview."""

    jpeg: bytes
    window: tuple[int, int, int, int]
    """The box of the source that it shows."""


class Framing(BaseModel):
    """Which part of a source a picture shows."""

    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    page: int = Field(default=0, ge=0)
    """The page of a still, from 0."""
    at: float = Field(default=0, ge=0, le=LATEST_SECOND)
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
    return send_source(request, _original(source_id, service))


@router.get("/picture", summary="A page or a frame, as JPEG", response_class=Response)
async def picture(
    source_id: str, framing: Annotated[Framing, Query()], service: Shared, request: Request
) -> Response:
    """The header `Picture-Box` has the left, top, right and bottom of what it shows."""
    source = await run_in_threadpool(_original, source_id, service)
    key = (source.record.url, source.record.fingerprint, framing)
    # Another client may have it made while this one is queued, so the cache is asked again then.
    make = cached(service.pictures, lambda: key, service.pictures_lock)(
        lambda: _draw(source, framing)
    )
    with service.pictures_lock:
        found: Jpeg | None = service.pictures.get(key)
    made: Jpeg = await service.decodes.run(request, make) if found is None else found
    jpeg, window = made
    headers = {"Picture-Box": ",".join(map(str, window)), "Cache-Control": "private, max-age=3600"}
    return Response(jpeg, headers=headers, media_type="image/jpeg")


@router.get("/neighbours", summary="The frames before and after", response_model=Neighbours)
async def neighbours(
    source_id: str,
    at: Annotated[float, Query(ge=0, le=LATEST_SECOND, description="The second of a video.")],
    service: Shared,
    request: Request,
) -> Response:
    """For stepping through a video whose frames are not evenly spaced."""

    def answer() -> Response:
        source = _original(source_id, service)
        if (record := source.record).kind != "video":
            raise HTTPException(400, f"{record.url}: is a still, and has no frames")
        with source.only(), Video(record.url, service.settings.limits) as video:
            return Json(dict(_neighbours(video, at)))

    return await service.decodes.run(request, answer)


def _original(source_id: str, service: Service) -> Original:
    return original(service.latest.snapshot(), source_id, service.settings.limits)


def _draw(source: Original, framing: Framing) -> Jpeg:
    at = framing.at if source.record.kind == "video" else None
    with source.only():
        pixels = load_pixels(
            source.record.url, framing.page, at, source.limits, source.record.width
        )
    around = None
    if framing.around:
        left, top, right, bottom = map(int, framing.around.split(","))
        around = (left, top, right, bottom)
    image, window = preview(pixels, (framing.size, framing.size), around, framing.close)
    image.save(jpeg := io.BytesIO(), "JPEG", quality=85)
    return Jpeg(jpeg.getvalue(), window)


def _neighbours(video: Video, at: float) -> Neighbours:
    def times(start: float, count: int) -> list[float]:
        return [frame.time for frame in islice(video.frames(max(start, 0), showing=True), count)]

    # Past the end, the last frame is the one on show.
    shown, *later = times(at + _NUDGE, 2) or times((video.end_time or 0) - _NUDGE, 1) or [at]
    earlier = [time for time in times(shown - _NUDGE, 1) if time < shown]
    return Neighbours(
        previous=min(earlier, default=None), shown=shown, next=min(later, default=None)
    )
