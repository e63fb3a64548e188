"""The real commands on one folder that holds every form, each with a word of its own."""

import json
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from tests.media.still_forms import STILLS, card
from tests.media.video_forms import CENTRE, CLIPS, Clip, picture_of, write_clip, write_joined
from tests.media_factory import draw_picture

NAMES = {
    "day 1/[a] (b) #2 100%.PNG": "PARROT",
    "été/写真.png": "CASTLE",
    "[bold red]loud\x1b[2J.png": "MIRROR",
    os.fsdecode(b"latin-\xe9.png"): "TEMPLE",
}
LONG = {
    "strip.png": ("SQUIRREL", (9000, 80), (8100, 40)),
    "scroll.png": ("PUMPKIN", (400, 9000), (200, 7700)),
}
OTHER_VIDEOS = {"moves.gif": "WALRUS", "joined.ts": "BLANKET", "cut.mkv": "MONSOON"}
BROKEN = {"empty.jpg": b"", "[blink]bad\x1b[2J.mp4": b"\0" * 999, "list.mov": b"#EXTM3U\nh264.ts\n"}
WORDS = [
    *(word for word, _ in STILLS.values()),
    *(clip.word for clip in CLIPS.values()),
    *NAMES.values(),
    *(word for word, _, _ in LONG.values()),
    *OTHER_VIDEOS.values(),
    *("CHAPTER", "EPILOGUE", "STADIUM", "PREVIEW", "COVER"),
]


def fill(folder, form):
    for name in (*STILLS, *CLIPS):
        shutil.copy(form(name), folder / name)
    for name, word in NAMES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        card(word).save(folder / name)
    for name, (word, size, centre) in LONG.items():
        draw_picture({word: centre}, size, height=24).save(folder / name)
    pages = [card(""), card("EPILOGUE")]
    card("CHAPTER").save(folder / "pages.tif", save_all=True, append_images=pages)
    first, *rest = (picture_of("WALRUS", number) for number in (0, 25, 50))
    first.save(folder / "moves.gif", save_all=True, append_images=rest, duration=1000)
    write_joined(folder / "joined.ts", "BLANKET")
    write_joined(folder / "grows.ts", "STADIUM", (640, 256), second_first=500)
    cut = write_clip(folder / "cut.mkv", Clip("MONSOON", numbers=tuple(range(200))))
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    for name, content in {**BROKEN, "._grey.jpg": b"\0\5\26\7", "notes.txt": b"hello"}.items():
        (folder / name).write_bytes(content)
    (folder / "day 1" / "loop").symlink_to("..")


@pytest.fixture(scope="module")
def archive(tmp_path_factory, form, glyphflow):
    folder = tmp_path_factory.mktemp("archive").resolve()
    fill(folder, form)
    store, queries = folder / "store", tmp_path_factory.mktemp("queries") / "words.txt"
    run = glyphflow("index", folder, folder / "day 1", "--store", store, "--workers", 1, status=3)
    queries.write_bytes("\r\n".join(WORDS).encode("utf-16"))
    hits = {word: [] for word in WORDS}
    assert len(hits) == len(WORDS)
    for line in glyphflow(
        "search", "--queries", queries, "--store", store, "--json"
    ).stdout.splitlines():
        hit = json.loads(line)
        hits[hit["query"]].append(hit)
    return SimpleNamespace(folder=folder, store=store, hits=hits, run=run)


def found(archive, word, name, centre=CENTRE):
    """The one hit for a word, having checked its file and its place."""
    (hit,) = archive.hits[word]
    assert hit["source"] == str(archive.folder / name)
    assert np.mean(hit["polygon"], axis=0) == pytest.approx(centre, abs=12)
    width, height = np.ptp(hit["polygon"], axis=0)
    assert width > 1.5 * height
    return hit


@pytest.mark.parametrize("name", [*STILLS, *NAMES], ids=ascii)
def test_a_still_is_found_in_its_place(name, archive):
    hit = found(archive, NAMES.get(name) or STILLS[name][0], name)
    assert (hit["start"], hit["end"]) == (None, None)


@pytest.mark.parametrize("name", LONG)
def test_small_text_is_found_far_along_a_long_picture(name, archive):
    word, _, centre = LONG[name]
    found(archive, word, name, centre)


def test_a_hit_names_its_page(archive):
    first, last = (found(archive, word, "pages.tif")["page"] for word in ("CHAPTER", "EPILOGUE"))
    assert last == first + 2


@pytest.mark.parametrize("name", [*CLIPS, *OTHER_VIDEOS])
def test_a_video_is_found_at_its_place_and_time(name, archive):
    hit = found(archive, OTHER_VIDEOS.get(name) or CLIPS[name].word, name)
    assert (hit["start"], hit["end"]) == pytest.approx((1, 2), abs=0.25)


def test_text_after_a_change_of_size_is_placed_in_its_own_frame(archive):
    hit = found(archive, "STADIUM", "grows.ts", np.multiply(CENTRE, 2))
    assert (hit["start"], hit["end"]) == pytest.approx((1, 2), abs=0.25)


def test_previews_and_cover_art_are_not_indexed(archive):
    assert archive.hits["PREVIEW"] == archive.hits["COVER"] == []


def test_status_keeps_the_failures_and_the_warning(archive, glyphflow):
    status = json.loads(glyphflow("status", "--store", archive.store, "--json").stdout)
    assert {os.path.basename(entry["source"]) for entry in status["failed"]} == set(BROKEN)
    assert json.dumps(status).count("truncated: ends at") == 1


def test_names_stay_text_in_the_terminal(archive, glyphflow):
    wide = {"env": {**os.environ, "COLUMNS": "400"}}
    hits = glyphflow("search", "MIRROR", "--store", archive.store, **wide).stdout
    status = glyphflow("status", "--store", archive.store, **wide).stdout
    assert r"[bold red]loud\x1b[2J.png" in hits
    assert r"[blink]bad\x1b[2J.mp4" in status
    assert "\x1b[2J" not in hits + status + archive.run.stdout + archive.run.stderr


def test_every_public_sample_is_indexed(shared_data, tmp_path, glyphflow):
    folder = shared_data / "formats"
    glyphflow("index", folder, "--store", tmp_path / "store", "--profile", "fast", "--workers", 1)
    status = json.loads(glyphflow("status", "--store", tmp_path / "store", "--json").stdout)
    assert (status["sources"], status["failed"]) == (len(list(folder.iterdir())), [])
