"""What a child process does with a file before it is read: take its digest, and measure a video."""

import hashlib
import re
import time
from collections.abc import Set
from dataclasses import replace

from flow.filesystems.urls import is_remote, is_web, open_filesystem
from flow.media.sources import Source, Unreachable, open_source
from flow.pipeline.job import Job
from flow.pipeline.planning.units import Probed, ProbedVideo, looks_still
from flow.progress.heartbeat import beat

_BLOCK_BYTES, _REMOTE_BLOCK_BYTES = 2**20, 16 * 2**20
# A size and the MD5 of an object or of its parts. Some servers that keep none give zeros.
_ETAG = re.compile(r"\d+-(?!0{8})[0-9a-f]{32}(?:-\d+)?")


def prepare(_: Job, kinds: Set[str]) -> None:
    """Import the decoders if they will be needed, so that this is not mistaken for a hang."""
    if "video" in kinds:
        import flow.media.video.file
        import flow.pipeline.workers.reading  # noqa: F401


def open_file(job: Job, source: Source) -> Probed:
    """A still with its digest, or a video with its digest and its length."""
    video, began = None, time.perf_counter()
    if not looks_still(source):
        from flow.media.probe import probe
        from flow.pipeline.workers.reading import record_of

        if (found := probe(source.url, job.settings.limits)).kind == "video":
            video = ProbedVideo(source, record_of(job, source, found), found.seekable)
    if job.settings.run.copies and not source.content:
        source = replace(source, content=content_of(source))
    opened = replace(video, source=source) if video else source
    return Probed(opened, time.perf_counter() - began)


def content_of(source: Source) -> str:
    """A digest of all of a file's bytes. For a large object, the one that S3 has taken will do."""
    is_large_object = (
        source.url.startswith(("s3://", "s3a://")) and source.size > _REMOTE_BLOCK_BYTES
    )
    if is_large_object and _ETAG.fullmatch(source.fingerprint):
        return source.fingerprint
    digest, size = hashlib.sha256(), _BLOCK_BYTES
    try:
        if is_remote(source.url) and not is_web(source.url):
            filesystem, path = open_filesystem(source.url)
            filesystem.invalidate_cache(path)  # a worker outlives changes to the file
            file, size = filesystem.open(path, "rb", cache_type="none"), _REMOTE_BLOCK_BYTES
        else:
            file = open_source(source.url)
        with file:
            while block := file.read(size):
                digest.update(block)
                beat()
    except Unreachable:
        raise
    except Exception as error:  # every fsspec back end has errors of its own
        raise Unreachable.of(source.url, error) from error
    return digest.hexdigest()
