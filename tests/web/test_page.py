"""The page in real Chromium."""

import re

import av
import pytest

from flow.demo import draw_archive
from tests.exports.stores import add, line
from tests.media_factory import draw_picture, write_video
from tests.web.browsing import browser, expect, page, visit  # noqa: F401

TAG = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def indexed(tmp_path_factory, glyphflow):
    """The demo archive, a picture of an HTML tag and a broken file, read by the real models."""
    folder = tmp_path_factory.mktemp("archive")
    draw_archive(folder)
    draw_picture(TAG, (720, 160)).save(folder / f"{TAG}.png")
    (folder / "<b>broken.jpg").write_bytes(b"\xff\xd8\xff not a picture")
    store = tmp_path_factory.mktemp("store")
    glyphflow("index", folder, "--store", store, "--workers", 1, status=3)
    return store


def test_type_see_outlined_hits_click_and_the_video_is_at_that_time(page, serve, indexed):
    cards = visit(page, serve(indexed))
    expect(page.get_by_text("Search the text in 6 files")).to_be_visible()
    page.keyboard.type("harbour")
    expect(page).to_have_url(re.compile("q=harbour$"))
    expect(page.locator(".card:has(img):has(polygon.outline)")).to_have_count(5)

    # On the slide, "Harbour" begins the first row of the timetable.
    slide = cards.filter(has_text="slide.png")
    frame, box = (slide.locator(part).bounding_box() for part in (".frame", ".outline"))
    x = (box["x"] + box["width"] / 2 - frame["x"]) / frame["width"]
    y = (box["y"] + box["height"] / 2 - frame["y"]) / frame["height"]
    assert (960 * x, 540 * y) == pytest.approx((350, 273), abs=30)

    page.evaluate("addEventListener('playing', (event) => (window.video = event.target), true)")
    cards.filter(has_text="noon").click()
    page.wait_for_function("() => window.video?.played.length")
    assert 6.4 <= page.evaluate("video.played.start(0)") < 9
    expect(page.locator(".mark")).to_have_count(2)
    expect(page.locator(".characters .matched").first).to_contain_text("h")

    page.emulate_media(reduced_motion="reduce")  # so it rests on the outlined frame
    page.evaluate("video.pause()")
    page.locator(".mark").first.click()
    expect(page.locator(".reading")).to_contain_text("ferry leaves")
    expect(page.locator("#viewer .outline")).to_have_count(1)
    assert 0.5 <= page.evaluate("video.currentTime") < 3

    page.reload()  # the address alone brings the same hit back
    expect(page.locator(".reading")).to_contain_text("ferry leaves")
    page.keyboard.press("Escape")
    expect(page.locator("#viewer")).to_be_hidden()


def test_recognised_text_and_file_names_stay_text(page, serve, indexed):
    cards = visit(page, serve(indexed), "?q=onerror")
    expect(cards.locator(".card-text")).to_have_text(re.compile(r"<img.*onerror.*>"))
    expect(cards.locator(".card-facts")).to_contain_text(TAG)
    cards.click()
    expect(page.locator("#viewer-title")).to_have_text(f"{TAG}.png")
    expect(page.locator("#viewer .outline")).to_be_visible()
    page.get_by_role("button", name="Close").click()
    page.get_by_role("link", name="Archive").click()
    expect(page.get_by_role("region", name="Failures")).to_contain_text("<b>broken.jpg")
    expect(page.get_by_role("region", name="Last runs")).to_contain_text("6 indexed, 1 failed")
    expect(page.get_by_role("region", name="Sources")).to_contain_text(TAG)
    assert page.locator("img[src=x], b").count() == 0


def test_paging_filters_grouping_and_keys(page, serve, store):
    add(store, {f"/offline/{n:02}.png": [line("harbour view")] for n in range(25)})
    cards = visit(page, serve(store), "?q=harbour")
    expect(cards).to_have_count(24)
    page.get_by_role("button", name="Next →").click()
    expect(page.locator("#summary")).to_have_text("Hits 25–28 of 28")
    page.locator("#source").fill("offline/07")
    expect(cards).to_have_count(1)
    expect(cards).to_contain_text("The file is offline")
    page.locator("#source").fill("clip")
    page.get_by_label("Group by video").check()
    expect(page.locator(".group-title")).to_have_text("clip.mp42 hits")
    for key in ("/", "ArrowDown", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".reading")).to_have_text("old harbour")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".reading")).to_have_text("harbour lights")
    page.keyboard.press("Escape")
    expect(cards.first).to_be_focused()
    page.locator("#threshold").fill("1")
    page.locator("#query").fill("harbqur")
    expect(page.get_by_role("heading", name="No hits")).to_be_visible()
    expect(cards.filter(has_text="doubtful")).to_have_count(2)
    cards.first.click()
    expect(page.locator(".reading")).to_contain_text("harbour")
    page.keyboard.press("Escape")
    page.locator("#threshold").fill("0.06")
    expect(cards.filter(has_text="doubtful")).to_have_count(0)
    expect(cards).to_have_count(2)
    page.locator("#query").fill("гавань")
    expect(page.get_by_role("heading", name="Change the query")).to_be_visible()


def test_a_video_that_cannot_be_played_is_stepped_through(page, serve, tmp_path):
    clip = write_video(tmp_path / "old.avi", [("ferry", 1, 2)], 3, codec="mpeg4")
    page.set_viewport_size({"width": 360, "height": 700})
    page.route("**/clip?*", lambda route: route.abort())  # as in a browser without H.264
    cards = visit(page, serve(add(tmp_path / "store", {clip: [line("ferry", 1, 2)]})), "?q=ferry")
    cards.click()
    expect(page.get_by_alt_text("The frame at 0:01.50")).to_be_visible()
    page.get_by_label("Next frame").click()
    expect(page.get_by_alt_text("The frame at 0:01.60")).to_be_visible()
    expect(page.locator("#viewer .outline")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_video_whose_clock_starts_late_is_at_the_right_time(page, serve, store, tmp_path):
    options = {"output_ts_offset": "5"}
    late = tmp_path / "late.mkv"
    with (
        av.open(str(tmp_path / "clip.mp4")) as clip,
        av.open(str(late), "w", options=options) as out,
    ):
        stream = out.add_stream_from_template(clip.streams.video[0])
        for packet in filter(lambda packet: packet.size, clip.demux()):
            packet.stream = stream
            out.mux(packet)
    page.emulate_media(reduced_motion="reduce")
    visit(page, serve(add(store, {late: [line("open sea", 1, 2)]})), "?q=sea&source=late").click()
    expect(page.locator(".readout")).to_have_text("0:01.5")
    for _ in range(100):  # the readout names the time before the video has got there
        if (reached := page.locator("video").evaluate("it => it.currentTime")) > 6:
            break
        page.wait_for_timeout(100)
    assert reached == pytest.approx(6.5, abs=0.02)


def test_signing_in_then_following_the_store_and_trying_the_api(page, serve, store):
    client = serve(store, "a-token-for-this-test")
    cards = visit(page, client, "?q=quay")
    page.locator("#token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_text("That is not the token")).to_be_visible()
    page.locator("#token").fill("a-token-for-this-test")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="No hits")).to_be_visible()
    add(store, {"/new.png": [line("Quay Street")]})
    expect(cards).to_contain_text("Quay Street")

    page.get_by_role("link", name="API").click()
    route = page.locator(".route").first
    route.locator("summary").click()
    route.get_by_label("q", exact=True).fill("quay")
    route.get_by_role("button", name="Send").click()
    expect(route.locator("pre")).to_contain_text('"text": "Quay Street"')
