import threading
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from flow.config import load_settings
from flow.store.snapshot import open_snapshot
from flow.web import latest
from flow.web.app import create_app
from flow.web.server import listen, make_server, page_url
from tests.exports.stores import add, line
from tests.media_factory import draw_picture, write_video


@contextmanager
def serving(store, token=None, **options):
    """Serve a store on loopback, and give a client. Keywords are `[serve]` settings."""
    options = {"search_workers": 1, **options}
    settings = load_settings(None, {f"serve.{key}": it for key, it in options.items()})
    server = make_server(create_app(open_snapshot(str(store)), settings, token))
    with listen("127.0.0.1", 0) as listener, ExitStack() as stack:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        options = {"timeout": 300, "trust_env": False, "verify": False}  # no TLS to set up
        yield stack.enter_context(httpx.Client(base_url=page_url(listener), **options))


@pytest.fixture
def serve(monkeypatch):
    """Starts servers as `serving` does, for one test. They see each change of a store at once."""
    monkeypatch.setattr(latest, "FRESH_SECONDS", 0)
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(serving(*arguments, **options))


@pytest.fixture
def store(tmp_path):
    """A sign, and a clip in which "harbour" appears twice. Both files are beside the store."""
    draw_picture("Harbour Road").save(tmp_path / "sign.png")
    captions = [("harbour lights", 0.0, 1.0), ("open sea", 1.0, 2.0), ("old harbour", 2.0, 3.0)]
    write_video(tmp_path / "clip.mp4", captions, 3)
    sources = {
        tmp_path / "sign.png": [line("Harbour Road")],
        tmp_path / "clip.mp4": [line(*caption) for caption in captions],
    }
    return add(tmp_path / "store", sources)
