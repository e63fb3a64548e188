"""The application: the page, the routes, and how failures become answers."""

import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import generate_latest
from starlette.exceptions import HTTPException

from flow.config import Settings
from flow.errors import GlyphflowError, SourceError, UsageError
from flow.exports.originals import Changed
from flow.media.sources import Unreachable
from flow.search.hits import UnknownIdError
from flow.store.snapshot import Snapshot
from flow.web.access import STATIC, Access, Guard
from flow.web.routes import clips, media, search, store
from flow.web.schemas import Problem
from flow.web.service import Json, Service

_STATUSES = (
    (UsageError, 400),
    (UnknownIdError, 404),
    (Changed, 409),
    (Unreachable, 502),
    (SourceError, 422),
)


def create_app(snapshot: Snapshot, settings: Settings, token: str | None = None) -> FastAPI:
    """An ASGI application that serves a store, starting from this generation."""
    access = Access(settings.serve.host, settings.serve.allowed_hosts, token)
    app = FastAPI(
        title="Glyphflow",
        version=version("glyphflow"),
        docs_url=None,  # FastAPI's own pages load from a CDN; /docs is ours
        redoc_url=None,
        lifespan=_running,
        responses={"default": {"model": Problem, "description": "A failure."}},
    )
    app.state.service = Service(snapshot, settings)
    for routes in (search, store, media, clips):
        app.include_router(routes.router, prefix="/api")
    _add_pages(app, access)
    for kind in (GlyphflowError, OSError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _explain)
    app.add_middleware(Guard, access=access)
    return app


def _add_pages(app: FastAPI, access: Access) -> None:
    mimetypes.add_type("text/javascript", ".js")  # Windows may say text/plain, which cannot run
    app.mount("/static", StaticFiles(directory=STATIC))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return FileResponse(STATIC / "index.html")

    @app.get("/docs", include_in_schema=False)
    async def reference() -> Response:
        return FileResponse(STATIC / "docs.html")

    @app.get("/healthz", summary="Check that the server is up", status_code=200)
    async def health() -> dict[str, bool]:
        """Needs no token."""
        return {"ok": True}

    @app.get("/metrics", summary="Figures for Prometheus", response_class=Response)
    def metrics() -> Response:
        """Their names start with `glyphflow_`."""
        text = generate_latest(app.state.service.metrics.registry)
        return Response(text, media_type="text/plain; version=0.0.4")

    @app.post("/api/session", summary="Sign a browser in", status_code=204)
    async def sign_in(request: Request, response: Response) -> None:
        """Trades the bearer token for a cookie, since a video player can send no header."""
        if access.token:
            is_secure = request.url.scheme == "https"
            response.set_cookie(*access.cookie(), httponly=True, samesite="lax", secure=is_secure)


@asynccontextmanager
async def _running(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    service.searchers.start()
    try:
        with service.latest.following():
            yield
    finally:
        service.searchers.stop()


async def _explain(_: Request, error: Exception) -> Response:
    """Every failure is {"detail": a sentence}."""
    if isinstance(error, HTTPException):
        return Json({"detail": error.detail}, error.status_code, error.headers)
    if isinstance(error, RequestValidationError):
        problems = (f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
        return Json({"detail": "; ".join(problems)}, 422)
    status = next((status for kind, status in _STATUSES if isinstance(error, kind)), 503)
    return Json({"detail": str(error)}, status)
