import numpy as np
import pytest
import zarr

from flow import Archive
from flow.store import tensors
from tests.exports.stores import add, line
from tests.in_process import glyphflow  # noqa: F401


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tensors")
    add(folder, {"/old.png": [line("gone")], "/a.png": [line("Café"), line("bar")], "/b.png": []})
    return add(folder, {"/old.png": [line("new")], "/c.mp4": [line("字幕", 1, 2)]}, fingerprint="2")


def assert_live(arrays):
    assert arrays["text"].tolist() == ["Café", "bar", "new", "字幕"]
    assert arrays["url"][arrays["source_of"]].tolist() == ["/a.png"] * 2 + ["/old.png", "/c.mp4"]
    assert np.array_equal(np.bincount(arrays["line_of"]), arrays["columns"])
    assert np.array_equal(arrays["classes"][arrays["line_of"] == 2], line("new").evidence.classes)
    assert np.array_equal(arrays["start"], [np.nan] * 3 + [1], equal_nan=True)


def test_the_tensors_hold_only_what_is_live(store, monkeypatch):
    monkeypatch.setattr(tensors, "_TASK_LINES", 2)
    lazy = Archive(store).tensors()
    assert_live(arrays := {name: array.compute() for name, array in lazy.items()})
    assert all((a.shape, a.dtype) == (lazy[n].shape, lazy[n].dtype) for n, a in arrays.items())


def test_the_export_is_a_typed_group(store, tmp_path, glyphflow):
    glyphflow("export", "--store", store, "--output", tmp_path / "all.zarr")
    group = zarr.open_group(tmp_path / "all.zarr", mode="r")
    assert_live({name: array[:] for name, array in group.arrays()})
    assert group["costs"].metadata.dimension_names == ("column", "guess")
    again = glyphflow("export", "--store", store, "--output", tmp_path / "all.zarr", status=2)
    assert "exists" in again.stderr
    glyphflow("export", "b.png", "--store", store, "--format", "zarr", "-o", tmp_path / "one")
    group = zarr.open_group(tmp_path / "one", mode="r")
    assert (group["url"][:].tolist(), group["classes"].shape) == (["/b.png"], (0, 4))
