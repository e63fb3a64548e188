"""Send a source's bytes, whole or by range, from a folder or from any fsspec URL."""

import mimetypes
import os
import re
from collections.abc import Iterator
from typing import BinaryIO
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from flow.exports.originals import Original
from flow.media.names import extension
from flow.text.plaintext import plain

_CHUNK_BYTES = 2**18
_ONE_RANGE = re.compile(r"bytes=\s*([0-9]{0,30})-([0-9]{0,30})\s*", re.IGNORECASE)
_NEWER_TYPES = {"webp": "image/webp", "mkv": "video/x-matroska", "m4v": "video/mp4"}


def byte_range(header: str, size: int) -> range | None:
    """The bytes that a Range header asks for; empty if they lie past the end.

    None means the whole file, which HTTP allows for a header that is malformed or lists several.
    """
    match = _ONE_RANGE.fullmatch(header)
    first, last = match.groups() if match else ("", "")
    if not first:
        return range(max(size - int(last), 0), size) if last else None
    if last and int(last) < int(first):
        return None
    return range(int(first), min(int(last) + 1, size) if last else size)


def disposition(kind: str, name: str) -> dict[str, str]:
    """The header that names a download. `kind` is "inline" or "attachment"."""
    return {"Content-Disposition": f"{kind}; filename*=UTF-8''{quote(plain(name), safe='')}"}


def send_source(request: Request, source: Original) -> StreamingResponse:
    """Answer a GET or HEAD for a source. Blocks while it is opened."""
    return send_file(request, source.open(), source.record.url)


def send_file(request: Request, file: BinaryIO, url: str) -> StreamingResponse:
    """The same for a file that is open, under the name that ends a path or URL."""
    size = file.seek(0, os.SEEK_END)
    # No validator is sent, so none in If-Range can match.
    asked = "" if "if-range" in request.headers else request.headers.get("range", "")
    part = byte_range(asked, size)
    if part is not None and not part:
        file.close()
        raise HTTPException(416, "no such range", {"Content-Range": f"bytes */{size}"})
    headers = {"Accept-Ranges": "bytes", **disposition("inline", url.rpartition("/")[2])}
    if part:
        headers["Content-Range"] = f"bytes {part.start}-{part.stop - 1}/{size}"
    wanted = part or range(size)
    headers["Content-Length"] = str(len(wanted))
    chunks = _chunks(file, range(0) if request.method == "HEAD" else wanted)
    response = _FileResponse(chunks, 206 if part else 200, headers, _media_type(url))
    response.file = file
    return response


class _FileResponse(StreamingResponse):
    """Closes its file also when the client hangs up, as a player does at every seek."""

    file: BinaryIO

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.file:
            await super().__call__(scope, receive, send)


def _chunks(file: BinaryIO, wanted: range) -> Iterator[bytes]:
    file.seek(wanted.start)
    for start in wanted[::_CHUNK_BYTES]:
        yield file.read(min(_CHUNK_BYTES, wanted.stop - start))


def _media_type(url: str) -> str:
    """The type to serve a file as. It is never one that a browser would run as a page."""
    ending = extension(url)
    guess = _NEWER_TYPES.get(ending) or mimetypes.guess_type(f"file.{ending}")[0] or ""
    is_media = guess.startswith(("image/", "video/")) and "xml" not in guess
    return guess if is_media else "application/octet-stream"
