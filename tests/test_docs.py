"""The manual's examples run, and what it points to exists."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import flow
from flow.demo import draw_archive

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_script(code, folder):
    (folder / "example.py").write_text(code)
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=folder, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture
def folder(tmp_path):
    draw_archive(tmp_path / "photos")
    (tmp_path / "videos").mkdir()
    shutil.move(tmp_path / "photos" / "ferry.mp4", tmp_path / "videos")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_paths_exist(page):
    text = page.read_text()
    for target, anchor in links(page):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor
    for path in re.findall(r"`((?:flow|tests|benchmarks|cluster|training|docs)/[\w./-]*)`", text):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page():
    listed = {(ROOT / target).resolve() for target, _ in links(ROOT / "README.md")}
    assert [page for page in PAGES[1:] if page.resolve() not in listed] == []


def test_the_pages_that_code_and_messages_name_exist():
    folders = ("flow", "training", "benchmarks")
    code = "".join(file.read_text() for name in folders for file in (ROOT / name).rglob("*.py"))
    named = set(re.findall(r"docs/[\w/-]+\.md", code))
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_the_readme_examples(folder, glyphflow):
    commands = map(shlex.split, blocks("README.md", "sh")[1].splitlines())
    printed = {c[1]: glyphflow(*c[1:], cwd=folder).stdout for c in commands if c[1] != "serve"}
    for name in ("badge.png", "road-sign.jpg", "slide.png", "ferry.mp4"):
        assert name in printed["search"]
    assert len(run_script(blocks("README.md", "python")[0], folder).splitlines()) == 5


def test_the_python_example(folder):
    printed = run_script(blocks("docs/reference/python.md", "python")[0], folder)
    assert printed.startswith("5 indexed; 0 failed")
    assert "ferry.mp4 0.5-3.0 s: The ferry leaves the harbour at dawn" in printed
    assert "{'h': " in printed

    archive = flow.Archive(folder / "archive")
    (truth := folder / "truth.tsv").write_text("query\tfile\nhouse\topen-house.jpg\n")
    assert archive.evaluate(truth).map == 1
    assert archive.status().sources == 5
    (folder / "photos" / "open-house.jpg").unlink()
    flow.Archive(folder / "archive", flow.Settings(profile="fast")).index(
        folder / "photos", prune=True
    )
    assert archive.search('"open house"') == []


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs/reference/python.md").read_text()
    for name in flow.__all__:
        assert getattr(flow, name).__name__ == name
        assert f"`{name}" in manual


def test_a_missing_store_is_an_error_and_is_not_made(tmp_path):
    with pytest.raises(flow.GlyphflowError, match="absent"):
        flow.Archive(tmp_path / "absent").search("word")
    assert list(tmp_path.iterdir()) == []
