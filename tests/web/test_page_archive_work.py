"""Playback, documents and dates in real Chromium, on files that the real models have read."""

import re

import av
import pytest

from tests.media.broadcasts import write_broadcast
from tests.media.documents import exif_of, write_pdf
from tests.media_factory import draw_picture
from tests.web.browsing import browser, expect, page, visit  # noqa: F401


@pytest.fixture(scope="module")
def indexed(tmp_path_factory, glyphflow):
    folder, store = tmp_path_factory.mktemp("archive"), tmp_path_factory.mktemp("store")
    captions = [("OPENING", 0.4, 2), ("HARBOUR", 4.4, 6), ("CLOSING", 12.4, 14)]
    write_broadcast(folder / "news-2019-06-15.ts", seconds=15, captions=captions)
    write_pdf(folder / "report.pdf", "CONTENTS", "BUDGET", "HARBOUR")
    for name, taken in {"a": "2019:02:03 10:00:00", "b": "2023:05:06 10:00:00"}.items():
        draw_picture("HARBOUR").save(folder / f"{name}.jpg", exif=exif_of(taken))
    glyphflow("index", folder, "--store", store, "--workers", 1, "--profile", "fast")
    return store


def test_a_hit_in_mpeg_2_plays_from_its_moment_with_sound_and_text(page, serve, indexed):
    page.add_init_script("addEventListener('playing', (e) => (window.video = e.target), true)")
    visit(page, serve(indexed), "?q=harbour&source=news").click()
    page.wait_for_function("() => window.video?.webkitAudioDecodedByteCount && video.played.length")
    zero = float(re.search(r"start=([\d.]+)", page.evaluate("video.src"))[1])
    assert zero + page.evaluate("video.played.start(0)") == pytest.approx(4.4, abs=0.2)

    page.keyboard.press("Space")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    page.get_by_text("OPENING").click()  # which is in another clip
    expect(page.locator(".transcript [aria-current]")).to_contain_text("OPENING")
    page.wait_for_function("() => video.src.includes('start=0') && video.readyState > 1")
    assert page.evaluate("video.paused")

    page.get_by_role("slider", name="Time").fill(
        "7.5"
    )  # from where it plays on, into the next clip
    page.keyboard.press("Space")
    page.evaluate("video.defaultPlaybackRate = video.playbackRate = 3")
    expect(page.locator(".readout")).to_have_text(re.compile(r"0:1[45]"))
    page.get_by_text("CLOSING").dblclick()
    assert page.evaluate("getSelection().toString()").strip() == "CLOSING"

    page.locator(".mark").click()
    expect(page.get_by_role("link", name="Save clip")).to_have_attribute(
        "href", re.compile("start=2&")
    )
    with page.expect_download() as download:
        page.get_by_role("link", name="Save clip").click()
    with av.open(str(download.value.path())) as clip:
        assert clip.streams.audio and 6 <= clip.duration / av.time_base <= 7.2


def test_a_hit_in_a_pdf_opens_on_its_page_and_the_pages_turn(page, serve, indexed):
    visit(page, serve(indexed), "?q=harbour&source=report").click()
    expect(page.get_by_alt_text("report.pdf, page 3")).to_be_visible()
    expect(page.locator("#viewer .outline")).to_be_visible()
    expect(page.locator("#viewer-facts")).to_contain_text("from its metadata")
    page.get_by_label("Previous page").click()
    expect(page.get_by_alt_text("report.pdf, page 2")).to_be_visible()
    expect(page.locator(".transcript")).to_have_text("BUDGET")
    expect(page.locator("#viewer .outline")).to_have_count(0)
    page.get_by_text("BUDGET").click()
    expect(page.locator("#viewer .outline")).to_be_visible()
    page.keyboard.press("PageUp")
    expect(page.locator(".transcript")).to_have_text("CONTENTS")


def test_the_chart_narrows_the_dates(page, serve, indexed):
    cards = visit(page, serve(indexed), "?q=harbour")
    page.get_by_label("Newest first").check()
    expect(cards.locator("time")).to_have_text(
        [re.compile(y) for y in ("2023", "Jun", "Feb", "2018")]
    )
    page.get_by_role("button", name="2019: 2 hits").click()
    expect(cards).to_have_count(2)
    page.get_by_role("button", name="Feb 2019: 1 hit").click()
    expect(cards).to_have_text([re.compile(r"a\.jpg")])
    expect(page.locator("#until")).to_have_value("2019-02")
    page.get_by_role("button", name="All dates").click()
    expect(cards).to_have_count(4)
    page.locator("#since").fill("2024")
    expect(page.get_by_text("It has hits, but not of those dates.")).to_be_visible()


def test_a_source_opens_from_the_archive_on_a_phone(page, serve, indexed):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, serve(indexed), "?view=archive")
    page.get_by_role("link", name="report.pdf").click()
    page.reload()
    expect(page.locator(".transcript")).to_have_text("CONTENTS")
    page.keyboard.press("Escape")
    expect(page.locator("#viewer")).to_be_hidden()
    tables = page.locator(".table")
    assert tables.evaluate_all("all => all.map((it) => it.scrollWidth - it.clientWidth)") == [0, 0]
