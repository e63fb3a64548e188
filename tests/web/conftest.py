import threading
from contextlib import ExitStack

import httpx
import pytest

from flow.config import load_settings
from flow.store.snapshot import open_snapshot
from flow.web import latest
from flow.web.app import create_app
from flow.web.server import listen, make_server, page_url
from tests.exports.stores import add, line
from tests.media_factory import draw_picture, write_video


@pytest.fixture
def serve(monkeypatch):
    """Serve a store on loopback, and return a client. Keywords are `[serve]` settings."""
    monkeypatch.setattr(latest, "FRESH_SECONDS", 0)
    with ExitStack() as stack:

        def start(store, token=None, **options):
            options = {"search_workers": 1, **options}
            settings = load_settings(None, {f"serve.{key}": it for key, it in options.items()})
            server = make_server(create_app(open_snapshot(str(store)), settings, token))
            listener = stack.enter_context(listen("127.0.0.1", 0))
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            options = {"timeout": 300, "trust_env": False, "verify": False}  # no TLS to set up
            return stack.enter_context(httpx.Client(base_url=page_url(listener), **options))

        yield start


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
