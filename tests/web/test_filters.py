"""Kinds, places and the catalogue, over HTTP and on the page."""

import csv
import re
from dataclasses import replace

import pytest

from flow import Archive
from flow.lines import Scroll
from tests.exports.stores import add, line
from tests.media_factory import draw_picture, write_video
from tests.web.browsing import browser, expect, page, visit  # noqa: F401


@pytest.fixture(scope="module")
def news(tmp_path_factory):
    folder = tmp_path_factory.mktemp("news")
    write_video(folder / "news.mp4", [], 8)
    draw_picture("storm").save(folder / "sign.png")
    slide = {"kind": "ticker", "real": 1, "scroll": Scroll(0, 480, -200, 0, 8)}
    clock = {"kind": "clock", "real": 1, "group": 9, "box": (400, 0, 470, 20)}
    lines = [
        line("storm warning", 1, 3, kind="caption", real=1),
        replace(line("ferries wait for the storm", 0, 8, (480, 130, 1520, 160), **slide), at=0),
        line("lllIl", 2, 3, kind="scene", real=0.1),
        *(line(f"10:00:0{n}", n, n + 1, **clock) for n in range(8)),
    ]
    store = add(
        folder / "store", {folder / "news.mp4": lines, folder / "sign.png": [line("storm")]}
    )
    (folder / "t.csv").write_text("file,channel,text\nnews.mp4,<b>One,=1\nsign.png,Two,\n")
    Archive(store).annotate(folder / "t.csv")
    return store


def test_the_routes(serve, news):
    client = serve(news)
    assert client.get("/api/fields").json() == {
        "fields": {"channel": ["<b>One", "Two"], "text": ["=1"]}
    }
    asked = {"q": "storm", "where": ["channel=<b>one", "channel=3"], "not_kind": "caption,logo"}
    (hit,) = client.get("/api/search", params=asked).json()["hits"]
    assert (hit["kind"], hit["fields"]["channel"]) == ("ticker", "<b>One")
    (row,) = csv.DictReader(client.get("/api/search.csv", params=asked).text.splitlines())
    assert (row["kind"], row["channel"], row["fields.text"]) == ("ticker", "<b>One", "'=1")
    rows = client.get("/api/count?q=storm&by=channel&region=0,0,1,0.7").json()["rows"]
    assert [(row["group"], row["seconds"], row["hits"]) for row in rows] == [
        ("<b>One", 2, 1),
        ("Two", 0, 1),
    ]
    text = client.get(f"/api/sources/{hit['source_id']}/text?format=txt&min_height=0.2").text
    assert text == "storm warning\n"
    for wrong in ("kind=x", "region=1", "where=a=b", "min_height=9", "by=x"):
        assert client.get(f"/api/count?q=storm&{wrong}").status_code == 400


def test_the_page(page, serve, news):  # noqa: F811
    cards = visit(page, serve(news), "?q=storm")
    expect(cards).to_have_count(3)
    page.get_by_label("channel").fill("<b>One")
    expect(cards).to_have_count(2)
    page.get_by_label("Region").select_option("Lower third")
    expect(cards.locator(".card-fields")).to_have_text(["ticker · <b>One · =1"])
    page.reload()
    expect(page.get_by_label("channel")).to_have_value("<b>One")
    cards.click()
    expect(page.locator(".readout")).to_have_text(re.compile(r"0:05\.[89]"))
    expect(page.locator("#viewer .outline")).to_have_count(1)
    expect(page.locator(".characters .matched")).to_have_count(5)
    expect(page.locator(".transcript span")).to_have_text(
        ["10:00:05", re.compile("^fer"), "storm warning"]
    )
    page.get_by_label("Doubtful too").check()
    expect(page.locator(".transcript")).to_contain_text("lllIl")
    page.keyboard.press("Escape")
    page.get_by_label("Least height").fill("50")
    expect(page.get_by_text("but only in smaller text")).to_be_visible()
    page.get_by_text("Clear the other filters").click()
    expect(cards).to_have_count(3)
