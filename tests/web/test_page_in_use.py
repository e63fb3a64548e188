"""What people do on the page after their first search, in real Chromium. All share one server."""

import io
import re

import av
import pytest
from PIL import Image

from flow import Archive
from tests.exports.stores import add, line
from tests.media.documents import write_pdf
from tests.media_factory import draw_picture, write_video
from tests.web.browsing import browser, expect, page, visit  # noqa: F401
from tests.web.conftest import serving

PHONE = {"width": 360, "height": 700}
CAPTIONS = [
    ("hotel lights", 2, 4),
    *((f"story {n}", 4 + n / 2, 4.5 + n / 2) for n in range(32)),
    ("weather", 20, 38),
    ("old hotel", 38, 40),
]
YEARS = range(1990, 2020)
NEWS = "?q=hotel&source=news"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A video that plays whole, one that plays as clips, a document and 60 dated pictures."""
    folder = tmp_path_factory.mktemp("archive")
    sources = {}
    for name, codec in {"news.mp4": "libx264", "tape.avi": "mpeg4"}.items():
        video = write_video(folder / name, CAPTIONS, 40, rate=4, codec=codec)
        sources[video] = [line(*caption, real=1.0, kind="caption") for caption in CAPTIONS]
    write_pdf(folder / "report.pdf", "HOTEL", "BUDGET", "HOTEL BILLS", "INDEX")
    texts = ["HOTEL", "BUDGET", "HOTEL BILLS", "INDEX"]
    sources[folder / "report.pdf"] = [line(t, page=n, real=1.0) for n, t in enumerate(texts)]
    draw_picture("menu", (480, 1300)).save(folder / "menu.png")
    rows = [f"dish {n}" for n in range(40)] + ["kippers"] + [f"wine {n}" for n in range(20)]
    boxes = [(20, 20 * n, 200, 20 * n + 18) for n in range(len(rows))]
    menu = [line(text, box=box, real=1.0) for text, box in zip(rows, boxes, strict=True)]
    sources[folder / "menu.png"] = [*menu, line("porridge", box=(300, 0, 400, 18), real=0.1)]
    days = [f"{year}-{month}-15" for year in YEARS for month in ("03", "07")]
    sources |= {f"/offline/{day}.png": [line("market")] for day in days}
    store = add(folder / "store", sources)
    (folder / "dates.csv").write_text("file,date\n" + "".join(f"{d}.png,{d}\n" for d in days))
    Archive(store).annotate(folder / "dates.csv")
    with serving(store) as client:
        yield client


def open_hit(page, client, query, text="hotel lights"):
    visit(page, client, query).filter(has_text=text).click()
    page.wait_for_function("() => document.querySelector('video')?.played.length")


def hurry(page, until):
    page.locator("video").evaluate("it => it.defaultPlaybackRate = it.playbackRate = 12")
    page.wait_for_function(f"() => document.querySelector('.track input').value >= {until}")


def refuse(page, pattern, times, status=503, detail="too many clips are being made"):
    page.route(pattern, lambda it: it.fulfill(status=status, json={"detail": detail}), times=times)


def test_back_undoes_each_committed_change_but_not_each_letter(page, client):
    visit(page, client)
    for letters, typed in (("ho", "ho"), ("tel", "hotel")):
        page.locator("#query").press_sequentially(letters)
        expect(page).to_have_url(re.compile(f"q={typed}$"))
    page.locator("#source").fill("news")
    page.keyboard.press("Enter")
    page.locator("#source").fill("tape")
    page.keyboard.press("Enter")
    page.get_by_label("Newest first").check()
    page.locator("#threshold").fill("0.7")
    expect(page).to_have_url(re.compile("min=0.7&source=tape&sort=date$"))
    for step in ("&source=tape&sort=date", "&source=tape", "&source=news", ""):
        page.go_back()
        expect(page).to_have_url(f"{client.base_url}?q=hotel{step}")
    expect(page.locator("#source")).to_be_empty()
    expect(page.get_by_label("Newest first")).not_to_be_checked()
    expect(page.locator(".card")).to_have_count(5)
    page.go_back()
    expect(page.get_by_text("Search the text in 64 files")).to_be_visible()


def test_the_address_holds_the_page_and_the_match_and_the_keys_outlive_the_last_page(page, client):
    visit(page, client, "?q=hotel&source=report").click()
    page.get_by_role("button", name="Next match (1 of 2)").click()
    page.reload()
    expect(page.locator(".reading")).to_have_text("HOTEL BILLS")
    expect(page.get_by_alt_text("report.pdf, page 3")).to_be_visible()
    page.get_by_label("Next page").click()
    expect(page.get_by_label("Next page")).to_be_disabled()
    page.keyboard.press("PageUp")
    page.keyboard.press("PageUp")
    expect(page).to_have_url(re.compile("file_page=2$"))
    page.reload()
    expect(page.get_by_alt_text("report.pdf, page 2")).to_be_visible()
    expect(page.locator(".transcript")).to_have_text("BUDGET")
    page.keyboard.press("Escape")
    expect(page).to_have_url(re.compile("source=report$"))
    expect(page.locator(".card")).to_be_focused()


def test_the_hit_stays_in_the_text_and_in_the_clip_until_the_user_seeks(page, client):
    open_hit(page, client, NEWS)
    hurry(page, 18)
    expect(page.locator(".transcript .matched mark")).to_have_text("hotel")
    expect(page.locator(".transcript .matched")).to_be_in_viewport(ratio=0.9)
    expect(page.get_by_text("story 1", exact=True)).not_to_be_in_viewport()

    save = page.get_by_role("link", name="Save clip 0:00–0:06")
    refuse(page, "**/clip?*", 1, 409, "the file has changed")
    save.click()
    expect(page.get_by_text("The clip was not saved: the file has changed")).to_be_visible()
    with page.expect_download() as download:
        save.click()
    assert download.value.suggested_filename == "news-0h00m00.0s.mp4"
    with av.open(str(download.value.path())) as clip:
        assert clip.duration / av.time_base == pytest.approx(6, abs=0.6)
    expect(page.get_by_text("not saved")).to_have_count(0)
    page.get_by_role("slider", name="Time").fill("25.5")
    expect(page.get_by_role("link", name="Save clip 0:15–0:36")).to_be_visible()


def test_a_click_or_a_drag_in_a_long_mark_seeks_and_a_key_plays_its_hit(page, client):
    page.emulate_media(reduced_motion="reduce")
    visit(page, client, "?q=weather&source=news").click()
    expect(page.locator(".timeline")).to_contain_text("0:40")
    box = page.locator(".mark").bounding_box()
    y, second = box["y"] + 9, box["width"] / 18
    page.mouse.click(box["x"] + 15.5 * second, y)
    expect(page.locator(".readout")).to_have_text(re.compile(r"0:35\.\d"))
    page.mouse.down()
    page.mouse.move(box["x"] + 2.5 * second, y)
    page.mouse.up()
    expect(page.locator(".readout")).to_have_text(re.compile(r"0:22\.\d"))
    page.locator(".mark").press("Enter")
    expect(page.locator(".readout")).to_have_text("0:29.0")


def test_clips_play_on_through_a_busy_server_and_their_join_is_not_black(page, client):
    refuse(page, "**/clip?start=2&*", 2)
    page.route("**/clip?start=10&*", lambda route: None)  # it waits until the route is taken away
    open_hit(page, client, "?q=hotel&source=tape")
    hurry(page, 10)
    page.wait_for_function("() => document.querySelector('video').src.includes('start=10')")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    shot = Image.open(io.BytesIO(page.locator("#viewer .frame").screenshot())).convert("RGB")
    red, _, blue = shot.getpixel((shot.width // 10, shot.height // 2))
    assert blue - red > 50  # the video's navy
    page.unroute("**/clip?start=10&*")
    hurry(page, 12)
    expect(page.locator("#viewer canvas")).to_be_hidden()


def test_playing_that_has_failed_says_why_and_can_be_tried_again(page, client):
    refuse(page, "**/clip?*", 2, 502, "its disk is away")
    visit(page, client, "?q=lights&source=tape").click()
    expect(page.get_by_text("Playing failed: its disk is away")).to_be_visible()
    page.get_by_role("button", name="Try playing again").click()
    page.wait_for_function("() => document.querySelector('video')?.played.length")


def test_dates_are_read_as_typed_or_said_to_be_wrong(page, client):
    cards = visit(page, client, "?q=market")
    page.locator("#since").fill("2019-7")
    expect(cards).to_have_count(1)
    page.locator("#since").fill("03/04/2019")
    page.keyboard.press("Enter")
    expect(page.get_by_text("“03/04/2019” is not a clear date")).to_be_visible()
    expect(cards).to_have_count(24)
    page.locator("#since").fill("06/2018")
    page.keyboard.press("Tab")
    expect(page.locator("#since")).to_have_value("2018-06")
    expect(page.locator("#date-problem")).to_be_hidden()
    expect(cards).to_have_count(3)
    dates = {
        **dict.fromkeys(["2019/6/15", "15.06.2019", "6/15/2019", "15 June 2019"], "2019-06-15"),
        "Jun 5, 2019": "2019-06-05",
        "sept 2019": "2019-09",
        " ２０１９- ": "2019",
        "": "",
        **dict.fromkeys(["2019-13", "2019-02-30", "19", "soon", "1 2 3 2019", "2019-0"]),
    }
    parse = "async (all) => all.map((await import('./static/js/dates.js')).parseDate)"
    assert dict(zip(dates, page.evaluate(parse, list(dates)), strict=True)) == dates


def test_the_chart_is_never_stale_moves_no_hit_and_only_narrows(page, client):
    cards = visit(page, client, "?q=market&since=2010-06&until=2015-04")
    page.get_by_role("button", name="2010: 1 hit").click()
    expect(page).to_have_url(re.compile("since=2010-06&until=2010$"))
    expect(cards).to_have_count(1)
    page.keyboard.press("ArrowDown")
    expect(cards).to_be_focused()

    expect(page.get_by_role("button", name="Jul 15, 2010: 1 hit")).to_be_visible()
    page.route("**/search/dates?*", lambda route: None)
    with page.expect_request("**/search/dates?*"):
        page.get_by_role("button", name="All dates").click()
    expect(cards).to_have_count(24)
    assert page.locator(".bar").count() == 0
    before = cards.first.bounding_box()
    page.unroute("**/search/dates?*")
    expect(page.locator(".bar")).to_have_count(len(YEARS))
    assert cards.first.bounding_box() == before


def test_on_a_phone_bars_can_be_tapped_and_a_video_is_in_view_with_its_text(page, client):
    page.set_viewport_size(PHONE)
    visit(page, client, "?q=market")
    bar = page.get_by_role("button", name="1991: 2 hits")
    assert bar.bounding_box()["width"] >= 44 and bar.inner_text().split() == ["2", "1991"]
    expect(page.locator("#chart figcaption")).to_contain_text("scroll")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    open_hit(page, client, NEWS)
    for size in (PHONE, {"width": 740, "height": 360}):
        page.set_viewport_size(size)
        for part in ("video", ".transcript"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)


def test_the_matched_line_of_a_still_is_marked_in_view_and_the_text_is_copied(page, client):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit(page, client, "?q=kippers").click()
    expect(page.locator(".transcript .matched")).to_have_text("kippers")
    expect(page.get_by_text("wine 0")).to_be_in_viewport()
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert "dish 39\nkippers\nwine 0\n" in page.evaluate("navigator.clipboard.readText()")

    visit(page, client, "?q=porridge").click()  # which the clean text leaves out
    expect(page.locator(".transcript .matched")).to_have_text("porridge")
    page.evaluate("window.board = navigator.clipboard; delete Navigator.prototype.clipboard")
    page.get_by_role("button", name="Copy").click()  # as over plain HTTP
    assert "porridge" in page.evaluate("board.readText()")


def test_paging_keeps_the_keys_and_a_page_past_the_end_is_the_last(page, client):
    cards = visit(page, client, "?q=market")
    page.get_by_role("button", name="Next →").click()
    expect(page.locator("#summary")).to_have_text("Hits 25–48 of 60")
    page.keyboard.press("ArrowDown")
    expect(cards.first).to_be_focused()
    visit(page, client, "?q=market&page=9")
    expect(page.locator("#summary")).to_have_text("Hits 49–60 of 60")

    visit(page, client, "?view=archive&list=9")
    expect(page.locator("#sources-pager")).to_contain_text("Page 2")
    page.set_viewport_size(PHONE)
    for button, first in (("← Previous", "1990-03-15.png"), ("Next →", "2015-03-15.png")):
        page.get_by_role("button", name=button).click()
        expect(page.get_by_role("link", name=first)).to_be_in_viewport()


def test_a_small_or_gets_a_hint_and_an_or_before_a_minus_is_no_word(page, client):
    cards = visit(page, client, "?q=hotel or market")
    expect(page.get_by_text("write OR in capitals")).to_be_visible()
    page.get_by_role("button", name="hotel OR market").click()
    expect(page.locator("#summary")).to_have_text("Hits 1–24 of 65")
    page.keyboard.press("ArrowDown")
    expect(cards.first).to_be_focused()
    page.locator("#query").fill("hotel OR -market")
    expect(page.locator("#summary")).to_have_text("5 hits")
