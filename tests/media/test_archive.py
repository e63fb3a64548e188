"""The real commands on one folder that holds every form, each with a word of its own."""

import json
import os
import resource
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from tests.media.oversized import oversized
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
BROKEN = {
    "empty.jpg": b"",
    "[blink]bad\x1b[2J.mp4": b"\0" * 999,
    os.fsdecode(b"bad-\xe9.png"): b"\0" * 99,
    "list.mov": b"#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\nh264.ts\n#EXT-X-ENDLIST\n",
    "concat.mkv": b"ffconcat version 1.0\nfile h264.ts\n",
}
SKIPPED = {"._grey.jpg": b"\0\5\26\7", "notes.txt": b"hello", "grey.xmp": b"<x/>"}
WORDS = [
    *(word for word, _ in STILLS.values()),
    *(clip.word for clip in CLIPS.values()),
    *NAMES.values(),
    *(word for word, _, _ in LONG.values()),
    *OTHER_VIDEOS.values(),
    *("CHAPTER", "EPILOGUE", "STADIUM", "PREVIEW", "COVER", "MARKUP"),
]


def fill(folder, form):
    for name in (*STILLS, *CLIPS):
        shutil.copy(form(name), folder / name)
    for name, word in NAMES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        card(word).save(folder / name)
    for name, (word, size, centre) in LONG.items():
        draw_picture({word: centre}, size, height=24).save(folder / name)
    draw_picture("[bold] MARKUP [/red]").save(folder / "markup.png")
    pages = [card(""), card("EPILOGUE")]
    card("CHAPTER").save(folder / "pages.tif", save_all=True, append_images=pages)
    first, *rest = (picture_of("WALRUS", number) for number in (0, 25, 50))
    first.save(folder / "moves.gif", save_all=True, append_images=rest, duration=1000)
    write_joined(folder / "joined.ts", "BLANKET")
    write_joined(folder / "grows.ts", "STADIUM", (640, 256), second_first=500)
    cut = write_clip(folder / "cut.mkv", Clip("MONSOON", numbers=tuple(range(200))))
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    for name, content in (BROKEN | SKIPPED | oversized(form)).items():
        (folder / name).write_bytes(content)
    (folder / "day 1" / "loop").symlink_to("..")


def capped():
    """Every process of a command gets 2 GB, and five minutes of CPU."""
    resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CPU, (300, 300))


def hits_of(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def archive(tmp_path_factory, form, glyphflow):
    folder = tmp_path_factory.mktemp("archive").resolve()
    fill(folder, form)
    store, queries = folder / "store", tmp_path_factory.mktemp("queries") / "words.txt"
    options = ("--store", store, "--json")
    sources = (folder, folder / "day 1")
    run = glyphflow("index", *sources, *options, "--workers", 1, status=3, preexec_fn=capped)
    queries.write_bytes("\r\n".join(WORDS).encode("utf-16"))
    hits = {word: [] for word in WORDS}
    assert len(hits) == len(WORDS)
    for hit in hits_of(glyphflow("search", "--queries", queries, *options)):
        hits[hit["query"]].append(hit)
    status = json.loads(glyphflow("status", *options).stdout)
    return SimpleNamespace(folder=folder, store=store, hits=hits, run=run, status=status)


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


def test_what_is_broken_or_past_a_limit_fails_alone_and_says_why(archive, form):
    errors = {os.path.basename(each["source"]): each["error"] for each in archive.status["failed"]}
    assert errors.keys() == {*BROKEN, *oversized(form)}
    for name in oversized(form):
        assert f"limits.{name.partition('.')[0]}" in errors[name]
    for name in ("list.mov", "concat.mkv"):
        assert "playlists are not followed" in errors[name]


def test_litter_is_counted_and_every_other_file_is_indexed_once(archive):
    files = [path for path in archive.folder.rglob("*") if archive.store not in path.parents]
    left_out = len(SKIPPED) + len(archive.status["failed"])
    assert json.loads(archive.run.stdout)["skipped"] == len(SKIPPED)
    assert archive.status["sources"] == sum(path.is_file() for path in files) - left_out


def test_status_keeps_the_warning_about_a_truncated_video(archive):
    warned = {(os.path.basename(w["source"]), w["warning"][:9]) for w in archive.status["warnings"]}
    assert ("cut.mkv", "truncated") in warned
    assert {name for name, _ in warned} <= {"cut.mkv", "joined.ts", "grows.ts"}


def test_a_query_past_the_limit_is_refused_alone(archive, tmp_path, glyphflow):
    (tmp_path / "queries.txt").write_text("x" * 10_000_000 + "\nMIRROR\n")
    options = ("--queries", tmp_path / "queries.txt", "--store", archive.store, "--json")
    done = glyphflow("search", *options, preexec_fn=capped)
    assert hits_of(done) == archive.hits["MIRROR"]
    assert "10,000,000 characters" in done.stderr
    assert len(done.stderr) < 1000


def test_a_moved_archive_is_not_read_again(archive, tmp_path, glyphflow):
    moved = tmp_path.resolve() / "new mount"
    shutil.copytree(archive.folder, moved, symlinks=True, copy_function=shutil.copy)  # new times
    options = ("--store", moved / "store", "--json")
    glyphflow("relocate", archive.folder, moved, *options)
    report = json.loads(glyphflow("index", moved, *options, "--workers", 1, status=3).stdout)
    assert (report["indexed"], report["unchanged"]) == (0, archive.status["sources"])
    (hit,) = hits_of(glyphflow("search", "TEMPLE", *options))
    assert hit["source"] == str(moved / os.fsdecode(b"latin-\xe9.png"))


def test_names_and_recognised_text_stay_text_in_the_terminal(archive, tmp_path, glyphflow):
    (tmp_path / "q").write_text("MIRROR\nMARKUP\nTEMPLE\n")
    wide = {"env": {**os.environ, "COLUMNS": "400", "FORCE_COLOR": "1"}}
    hits = glyphflow("search", "--queries", tmp_path / "q", "--store", archive.store, **wide).stdout
    status = glyphflow("status", "--store", archive.store, **wide).stdout
    assert r"[bold red]loud\x1b[2J.png" in hits
    assert r"latin-\xe9.png" in hits
    assert "[/red]" in hits
    assert r"[blink]bad\x1b[2J.mp4" in status
    assert "\x1b[2J" not in hits + status + archive.run.stdout + archive.run.stderr


def test_every_public_sample_is_indexed(shared_data, tmp_path, glyphflow):
    folder = shared_data / "formats"
    glyphflow("index", folder, "--store", tmp_path / "store", "--profile", "fast", "--workers", 1)
    status = json.loads(glyphflow("status", "--store", tmp_path / "store", "--json").stdout)
    assert (status["sources"], status["failed"]) == (len(list(folder.iterdir())), [])
