"""What the releases promised. Nothing here knows Glyphflow's insides, and none of it may change."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from flow import Archive, Settings
from tests.release.surface import HERE, RELEASES, command, facts, released_archive

# The releases' own hits: the file, the text and the times.
HITS = {
    "harbour": [
        ("ferry.mp4", "harbour at dawn", 7 / 15, 2.05),
        ("sign.png", "HARBOUR", None, None),
    ],
    "meadow": [("field.jpg", "Meadow 42", None, None)],
}
RECIPES = {
    "readme": r"ferry.mp4 0\.[3-6]\d* [12]\.\d+ 0\.9",
    "python_api": r"ferry.mp4 0\.[3-6]-[12]\.\d s: harbour at dawn\n(?s:.*)\{'h': ",
    "zarr_rows": r"\[\[ *\d+(?s:.*)Columns with a second guess: 0\.\d",
    "open_tensors": r"\(\d\d+, 4\) (1\.0|0\.\d+) \[\]",
    "dask_records": r"\d+ of \d\d+ columns are in doubt",
    "typed_tensors": r"^\[[\d\s]*\]$",
}


def assert_hits(archive):
    for query, expected in HITS.items():
        hits = sorted(archive.search(query), key=lambda hit: hit.source.rpartition("/")[2])
        hits = [hit for hit in hits if not hit.source.endswith("new.png")]
        for hit, (name, text, *times) in zip(hits, expected, strict=True):
            assert hit.source.endswith(name) and hit.text == text
            assert [hit.start, hit.end] == pytest.approx(times)


def test_flags_fields_routes_and_names_are_kept(tmp_path):
    today = facts(tmp_path, max(RELEASES))
    for release in RELEASES:
        promised = set((HERE / release / "promised.txt").read_text().splitlines())
        assert len(promised) > 500
        assert sorted(promised - today) == [], release


@pytest.fixture(scope="module", params=[*RELEASES, "new"])
def folder(request, tmp_path_factory):
    """With a store that a release wrote, untouched; or with one that this code wrote."""
    folder = tmp_path_factory.mktemp(request.param)
    shutil.copytree(HERE / "media", folder, dirs_exist_ok=True)
    if request.param in RELEASES:
        shutil.copytree(HERE / request.param / "store", folder / "archive")
    else:
        archive = Archive(folder / "archive", Settings(run={"workers": 1}))
        archive.index([folder / "photos", folder / "videos"])
    (folder / "STORE").symlink_to("archive")
    return folder


@pytest.mark.parametrize("name", RECIPES)
def test_the_released_recipes_run(name, folder):
    recipe = HERE / "recipes" / f"{name}.py"
    if name == "python_api":  # it indexes
        folder = shutil.copytree(folder, folder.with_name(f"{folder.name}-copy"))
    done = subprocess.run([sys.executable, recipe], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.search(RECIPES[name], done.stdout), done.stdout


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_store_lives_on_and_nothing_is_read_again_unasked(tmp_path, release):
    released_archive(tmp_path, release)
    archive = Archive(tmp_path / "archive")
    assert_hits(archive)
    outdated, released_models = archive.status().outdated, archive.status().models

    def run(name, *arguments):
        return json.loads(command(name, *arguments, "--store", "archive", "--json", cwd=tmp_path))

    shutil.copyfile(tmp_path / "photos" / "sign.png", tmp_path / "photos" / "new.png")
    report = run("index", "photos", "videos", "--workers", 1)
    assert (report["indexed"], report["unchanged"]) == (1, 3)
    assert run("compact")["segments"] == 1 and run("verify")["ok"]
    assert_hits(archive)
    assert len(archive.search("harbour")) == 3

    assert archive.status().outdated == outdated
    assert outdated == 3 or (outdated, archive.status().models) == (0, released_models)
    assert run("index", "photos", "videos", "--workers", 1, "--refresh")["indexed"] == outdated
    assert (archive.status().sources, archive.status().outdated) == (4, 0)
