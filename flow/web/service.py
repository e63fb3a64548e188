"""What the routes share: the store, the settings, and the threads that do the slow work."""

import json
import threading
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from anyio import CapacityLimiter, to_thread
from cachetools import LRUCache
from fastapi import Depends, HTTPException, Request
from fastapi.responses import JSONResponse

from flow.config import Settings
from flow.store.snapshot import Snapshot
from flow.web.latest import Latest
from flow.web.metrics import Metrics
from flow.web.searchers import Searchers

_Result = TypeVar("_Result")


class Json(JSONResponse):
    """JSON in ASCII: a file's name may hold bytes that UTF-8 cannot carry."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content, separators=(",", ":")).encode()


class Lane:
    """A queue for one kind of slow work, so that stalled media never holds up a search."""

    def __init__(self, threads: int) -> None:
        self._turns, self._threads = CapacityLimiter(threads), CapacityLimiter(threads)

    @property
    def queued(self) -> int:
        """How many wait for their turn."""
        return self._turns.statistics().tasks_waiting

    async def run(self, request: Request, work: Callable[[], _Result]) -> _Result:
        """Do the work off the event loop, unless the client has left while it was queued."""
        async with self._turns:
            if await request.is_disconnected():  # each letter typed abandons a search
                raise HTTPException(499, "the client has gone")
            return await to_thread.run_sync(work, limiter=self._threads)


class Service:
    """One server's state."""

    def __init__(self, snapshot: Snapshot, settings: Settings) -> None:
        self.settings = settings
        self.latest = Latest(snapshot)
        self.metrics = Metrics(self.latest)
        self.searchers = Searchers(self.latest, settings.search, settings.serve.search_workers - 1)
        self.searches = Lane(settings.serve.search_workers)
        self.decodes = Lane(settings.serve.picture_threads)
        room = settings.serve.cache_megabytes * 2**20
        self.pictures: LRUCache[Any, Any] = LRUCache(room, lambda picture: len(picture.jpeg))
        self.pictures_lock = threading.Lock()
        self.cuts = Lane(settings.serve.clip_threads)
        self.clips: LRUCache[Any, bytes] = LRUCache(room, len)
        self.clips_lock = threading.Lock()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
