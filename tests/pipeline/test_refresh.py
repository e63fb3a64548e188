"""An upgrade reads nothing again by itself; a user's own change still does."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import onnx
import pytest

import flow
from flow.config import Settings, load_settings
from flow.models import recipe
from flow.models.weights import model_identity, model_path
from flow.pipeline.run import index
from flow.store.snapshot import open_snapshot
from flow.store.status import status
from tests.media_factory import draw_picture

# A later Glyphflow, whose package of models holds another tiny detector.
UPGRADE = """
import onnx
model = onnx.load(path := "later/flow/models/trained/detector.onnx")
model.doc_string = "trained further"
onnx.save(model, path)
"""


def test_a_store_outlives_a_change_of_the_bundled_models(archive, glyphflow, found, tmp_path):
    media, store = archive
    shutil.copytree(Path(flow.__file__).parent, tmp_path / "later" / "flow")
    subprocess.run([sys.executable, "-c", UPGRADE], cwd=tmp_path, check=True)
    before = status(open_snapshot(store))

    def later(*arguments):
        done = glyphflow(*arguments, "--store", store, "--json", cwd=tmp_path / "later")
        return json.loads(done.stdout)

    draw_picture("GLACIER").save(media / "new.png")
    reading = "index", media, "--profile", "fast", "--workers", 1
    assert (later(*reading)["indexed"], before.outdated) == (1, 0)
    assert later("compact")["segments"] == 1 and later("verify")["ok"]
    now = later("status")
    assert now["outdated"] == 3 and now["models"] != before.models
    assert found(store, "harbour") == ["a.png"]
    assert later(*reading, "--refresh")["indexed"] == 3
    assert later("status")["outdated"] == 0


def test_a_revised_profile_changes_the_edition_and_not_the_request(monkeypatch):
    settings = Settings()
    before = recipe.recipes(settings, model_identity(settings))["video"]
    monkeypatch.setattr(recipe, "REVISION", recipe.REVISION + 1)
    monkeypatch.setattr(recipe, "_edition", recipe._edition.__wrapped__)
    after = recipe.recipes(settings, model_identity(settings))["video"]
    assert recipe.request_of(after) == recipe.request_of(before)
    assert recipe.is_outdated(before) and not recipe.is_outdated(after)


@pytest.mark.parametrize(
    ("overrides", "is_same"),
    [
        ({"video.sample_rate": 2.0}, True),
        ({"video.sample_rate": 4.0}, False),
        ({"profile": "fast"}, False),
    ],
)
def test_a_request_changes_with_what_a_user_sets(overrides, is_same):
    requests = {
        recipe.request_of(recipe.recipes(settings, model_identity(settings))["video"])
        for settings in (Settings(), load_settings(None, overrides))
    }
    assert (len(requests) == 1) == is_same


def test_refresh_takes_a_store_over_to_a_model_of_the_users(archive, found, tmp_path):
    media, store = archive
    onnx.save(onnx.load(model_path(Settings().models, "detector", "tiny")), tmp_path / "own.onnx")
    own = {"profile": "fast", "run.workers": 1, "models.detector": str(tmp_path / "own.onnx")}
    assert index(media, store, load_settings(None, own | {"run.refresh": True})).indexed == 3
    assert index(media, store, load_settings(None, own)).unchanged == 3
    assert found(store, "harbour") == ["a.png"]
