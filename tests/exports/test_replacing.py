"""An output replaces an earlier one of its format, and no other file."""

import json
from functools import partial

import pytest
from PIL import Image

from flow.cli.binarize import binarize
from flow.cli.export import export
from flow.config.limits import LimitSettings
from flow.errors import UsageError
from flow.evaluation.evaluate import Evaluation, QueryResult
from flow.evaluation.metrics import RECALLS
from flow.evaluation.plot import write_plot
from flow.exports.saving import save
from flow.exports.sheet import write_sheet
from tests.exports.stores import add, line
from tests.in_process import glyphflow  # noqa: F401
from tests.media_factory import write_video

SIDECAR = '<x:xmpmeta xmlns:x="adobe:ns:meta/"></x:xmpmeta>'
OTHERS = [SIDECAR, '{"title": "photo.jpg", "source": "camera"}\n', "name,price\ntea,2\n", "12\n"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    sources = {"/a.mp4": [line("Café", 0.5, 2.0)], "/b.mp4": [line("Road", 1.0, 2.0)]}
    return str(add(tmp_path_factory.mktemp("store"), sources))


@pytest.fixture(scope="module")
def writers(store, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    Image.new("L", (40, 20)).save(folder / "crop.png")
    write_video(folder / "clip.mp4", [], 1)
    result = QueryResult("q", 1, 1, 1, 1, 1, 0, "a", 1)

    def text(form, path):
        export(store, ["a.mp4"], form, str(path))

    return {
        **{form: partial(text, form) for form in ("jsonl", "csv", "srt", "vtt")},
        "sheet": lambda path: write_sheet(None, [], path, LimitSettings()),
        "plot": partial(write_plot, Evaluation("align", 1, 0.5, [result], list(RECALLS))),
        "ink": lambda path: binarize(str(folder / "crop.png"), path, "otsu"),
        "clip": partial(save, (folder / "clip.mp4").read_bytes()),
    }


@pytest.mark.parametrize(
    ("writer", "name"),
    [
        *((form, "out.txt") for form in ("jsonl", "csv", "srt", "vtt")),
        *(("sheet", f"out.{ending}") for ending in ("png", "JPG", "webp", "pdf")),
        *(("plot", f"out.{ending}") for ending in ("svg", "pdf", "jpg")),
        ("ink", "out.tif"),
        ("clip", "out.mp4"),
    ],
)
def test_an_output_replaces_only_its_like(writers, tmp_path, writer, name):
    write, path = writers[writer], tmp_path / name
    for other in OTHERS:
        path.write_text(other)
        with pytest.raises(UsageError, match=f"{name}: .*another format"):
            write(path)
        assert path.read_text() == other
    path.write_text("")
    write(path)
    path.write_bytes((first := path.read_bytes()) + b"stale")
    write(path)
    assert first and not path.read_bytes().endswith(b"stale")


def test_a_sidecar_is_kept_but_a_new_file_may_have_its_name(store, glyphflow, tmp_path):
    (tmp_path / "photo.xmp").write_text(SIDECAR)
    done = glyphflow("export", "--store", store, "-o", "photo.xmp", cwd=tmp_path, status=2)
    assert "photo.xmp" in done.stderr and (tmp_path / "photo.xmp").read_text() == SIDECAR
    export(store, ["b.mp4"], output=str(tmp_path / "new.xmp"))
    assert json.loads((tmp_path / "new.xmp").read_text())["text"] == "Road"


def test_an_export_of_nothing_replaces_an_earlier_one(store, tmp_path):
    for least in (0, 1):
        export(store, output=str(tmp_path / "out.jsonl"), min_confidence=least)
    assert (tmp_path / "out.jsonl").read_text() == ""


def test_a_folder_gets_no_file_if_one_is_in_the_way(store, tmp_path):
    (tmp_path / "b.csv").write_text(OTHERS[2])
    with pytest.raises(UsageError, match=r"b\.csv"):
        export(store, form="csv", output=str(tmp_path))
    assert [path.read_text() for path in tmp_path.iterdir()] == [OTHERS[2]]
