"""Stretches of video for browsers, which cannot play most of what a broadcast archive holds."""

import io
from typing import Annotated

from cachetools import cached
from fastapi import APIRouter, HTTPException, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from flow.exports.clips import clip_name, clip_of
from flow.exports.originals import original
from flow.media.clips.clip import check_stretch, plays_whole
from flow.web.ranges import send_file
from flow.web.schemas import LATEST_SECOND, Playback
from flow.web.service import Json, Shared

router = APIRouter(prefix="/sources/{source_id}")

_MOST_QUEUED = 16


@router.get("/clip", summary="A stretch of a video, as MP4", response_class=Response)
async def clip(
    source_id: str,
    start: Annotated[float, Query(ge=0, le=LATEST_SECOND, description="Seconds; the clip's zero.")],
    end: Annotated[float, Query(ge=0, le=LATEST_SECOND, description="Seconds.")],
    service: Shared,
    request: Request,
) -> Response:
    """With sound, and no longer than `limits.max_clip_seconds`. Honours `Range`."""
    limits = service.settings.limits
    check_stretch(start, end, limits)
    source = await run_in_threadpool(lambda: original(service.latest.snapshot(), source_id, limits))
    key = (source.record.url, source.record.fingerprint, start, end)
    with service.clips_lock:  # a player asks for one clip in several ranges
        data = service.clips.get(key)
    if data is None:
        if service.cuts.queued >= _MOST_QUEUED:
            raise HTTPException(503, "too many clips are being made", {"Retry-After": "10"})
        make = cached(service.clips, lambda *_: key, service.clips_lock)(clip_of)
        data = await service.cuts.run(request, lambda: make(source, start, end))
    return send_file(request, io.BytesIO(data), str(clip_name(source.record, start)))


@router.get("/playback", summary="How to play a video", response_model=Playback)
async def playback(source_id: str, service: Shared, request: Request) -> Response:
    """Whether the file itself is worth offering to a browser, or only its clips."""
    limits = service.settings.limits

    def answer() -> Response:
        source = original(service.latest.snapshot(), source_id, limits)
        with source.only():
            whole = source.record.kind == "video" and plays_whole(source.record.url, limits)
        return Json(dict(Playback(whole=whole, clip_seconds=limits.max_clip_seconds)))

    return await service.decodes.run(request, answer)
