import json
import shutil

import pytest

from flow.config import load_settings
from flow.pipeline.run import index
from flow.search.engine import search
from flow.store.snapshot import open_snapshot
from tests.media_factory import draw_picture


@pytest.fixture
def run():
    """Index with one worker and the fast profile, unless the `[run]` settings say otherwise."""

    def run(sources, store, *, prune=False, on_event=None, profile="fast", **settings):
        overrides = {f"run.{name}": value for name, value in {"workers": 1, **settings}.items()}
        settings = load_settings(None, {"profile": profile, **overrides})
        return index(sources, store, settings, prune=prune, on_event=on_event)

    return run


@pytest.fixture
def found():
    """The names of the files in which a search finds a word."""

    def found(store, word):
        hits = search(open_snapshot(store), word, load_settings().search, limit=0)
        return sorted(hit.source.rpartition("/")[2] for hit in hits)

    return found


@pytest.fixture(scope="session")
def _original(tmp_path_factory, glyphflow):
    folder = tmp_path_factory.mktemp("original")
    (folder / "media" / "trip").mkdir(parents=True)
    for name, word in {"a": "HARBOUR", "b": "MEADOW", "trip/c": "LANTERN"}.items():
        draw_picture(word).save(folder / "media" / f"{name}.png")
    command = "index", folder / "media", "--store", folder / "store", "--profile", "fast", "--json"
    assert json.loads(glyphflow(*command).stdout)["indexed"] == 3
    return folder


@pytest.fixture
def archive(_original, tmp_path):
    """A folder with a.png (HARBOUR), b.png (MEADOW) and trip/c.png (LANTERN), and its store."""
    from flow.pipeline.upkeep.relocate import relocate

    shutil.copytree(_original, tmp_path, dirs_exist_ok=True)
    relocate(tmp_path / "store", _original / "media", tmp_path / "media")
    return tmp_path / "media", tmp_path / "store"
