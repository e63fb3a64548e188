"""Text that moves, and what each kind of footage costs."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from flow.config import Settings
from flow.config.video import VideoSettings
from flow.exports.clean import clean
from flow.models.networks import load_networks
from flow.stages.engine import NetworkEngine
from tests.media_factory import draw_picture
from tests.stages.video.clips import (
    SIZE,
    captioned,
    lettered,
    panning,
    read_clip,
    scenery,
    showing,
    watermarked,
    write_clip,
)


class CountingNetworks:
    """The real networks, with a count of the calls for each."""

    def __init__(self):
        self.calls, self.detectors = Counter(), Counter()
        self._networks = load_networks(Settings().models)

    def __getattr__(self, role):
        return getattr(self._networks, role)

    def detector(self, name):
        self.calls["detector"] += 1
        self.detectors[name] += 1
        return self._networks.detector(name)

    def recogniser(self, *which):
        return self._counted(which[0], self._networks.recogniser(*which))

    def _counted(self, name, recogniser):
        def read(crops):
            self.calls[name] += bool(crops)
            return recogniser.read(crops)

        return SimpleNamespace(read=read)


def span(lines):
    return min(line.start for line in lines), max(line.end for line in lines)


def test_unchanged_frames_reach_no_network(tmp_path):
    clip = write_clip(tmp_path / "still.mp4", captioned([("Please wait", 0, 10)]), 10)
    networks = CountingNetworks()
    assert len(read_clip(clip, networks=networks)) == 1
    assert networks.calls["detector"] == 2  # once a block
    assert (
        networks.calls["quick"] <= 2 and not networks.calls["general"] + networks.calls["careful"]
    )


@pytest.mark.parametrize(("rows", "calls"), [(3, 0), (18, 1)])
def test_only_a_page_is_outlined_by_the_full_detector(tmp_path, rows, calls):
    page = draw_picture(
        {f"Order {n} is due": (200, 25 + 32 * n) for n in range(rows)}, (400, 600), 22
    )
    networks = CountingNetworks()
    lines = read_clip(write_clip(tmp_path / "page.mp4", lambda _: page, 2), networks=networks)
    assert (len(showing(lines, "is due")), networks.detectors["ours"]) == (rows, calls)


def test_a_faint_line_over_a_moving_scene_is_one_text_and_is_seldom_read_with_care(tmp_path):
    clip = write_clip(tmp_path / "faint.mp4", watermarked("Northlight Pictures", 30, 150), 5)
    networks = CountingNetworks()
    assert [(x.start, x.end) for x in showing(read_clip(clip, networks=networks), "North")] == [
        (0, 5)
    ]
    assert networks.calls["careful"] <= 2


def test_a_sign_is_followed_through_a_pan(tmp_path):
    world = scenery((900, 200), grain=12, high=110)
    lettered(world, "BAKERY", (420, 80), height=34, ink="tan")
    lettered(world, "FLORIST", (660, 140), height=34, ink="tan")
    networks = CountingNetworks()
    lines = read_clip(write_clip(tmp_path / "pan.mp4", panning(world, 45), 8), networks=networks)
    for text, start in (("BAKERY", 0.2), ("FLORIST", 5.4)):
        found = showing(lines, text)
        assert [line.kind for line in found] == ["scene"]
        assert abs(span(found)[0] - start) < 0.8 and span(found)[1] > 7.4
    assert sum(networks.calls[name] for name in ("quick", "general", "careful")) < 17  # the samples


def test_a_sign_is_read_again_as_it_grows(tmp_path):
    world = lettered(scenery((1920, 800), grain=60, high=110), "PHARMACY 24", (960, 400), height=30)

    def draw(time):
        half = 960 / (1 + 0.7 * time)
        return world.resize(SIZE, box=(960 - half, 400 - half / 2.4, 960 + half, 400 + half / 2.4))

    found = showing(read_clip(write_clip(tmp_path / "zoom.mp4", draw, 4.5)), "PHARMACY 24")
    assert len({line.group for line in found}) == 1
    assert span(found)[1] == 4.5


def test_a_ticker_is_whole_sentences_however_long(tmp_path):
    news = ["markets rally while storms batter the northern coast", "voters choose mayor today"]
    band = lettered(Image.new("RGB", (2200, 200), "maroon"), news[0], (800, 170), height=26)
    lettered(band, news[1], (1350, 170), height=26)
    lines = read_clip(write_clip(tmp_path / "ticker.mp4", panning(band, 110), 14), borders=[5])
    best = [line for line in lines if not line.alternative]
    assert [(line.text, line.kind) for line in best] == [(text, "ticker") for text in news]
    assert best[0].scroll.speed == pytest.approx(-110, rel=0.03)
    assert (best[1].start, best[1].end) == pytest.approx((6.5, 13.6), abs=0.6)


def test_a_ticker_that_is_read_with_its_fixed_label(tmp_path):
    band = Image.new("RGB", (1200, 200), "maroon")
    lettered(band, "markets rally while storms batter the northern coast", (420, 170), height=22)
    scrolling = panning(band, 60)

    def draw(time):
        if time < 0.8:
            return Image.new("RGB", SIZE, "maroon")
        picture = scrolling(time + 1.2)
        picture.paste("maroon", (0, 0, 150, 200))
        return lettered(picture, "LATEST NEWS", (76, 170), height=22)

    lines = read_clip(write_clip(tmp_path / "ticker.mp4", draw, 3.4))
    ((ticker,), (label,)) = showing(lines, "storms batter the northern"), showing(lines, "LATEST")
    assert (ticker.kind, label.kind, label.text) == ("ticker", "caption", "LATEST NEWS")
    assert ticker.end - ticker.start > 2


def test_a_ticker_whose_interlacing_is_not_flagged(tmp_path):
    band = lettered(
        Image.new("RGB", (1400, 200), "navy"), "bakers warn of flour shortage", (560, 170)
    )
    scrolling = panning(band, 220)

    def draw(time):
        woven = np.array(scrolling(time))
        woven[1::2] = np.asarray(scrolling(time + 0.02))[1::2]
        return Image.fromarray(woven)

    assert showing(read_clip(write_clip(tmp_path / "combed.mp4", draw, 3)), "flour shortage")


def test_the_accurate_profile_searches_the_whole_frame_every_second(tmp_path, monkeypatch):
    times, find = [], NetworkEngine.find

    def noted(self, frame, box, scale, detector):
        times.extend([frame.time] * (box == (0, 0, *SIZE) and scale == 1.5))
        return find(self, frame, box, scale, detector)

    monkeypatch.setattr(NetworkEngine, "find", noted)
    draw = panning(scenery((900, 200), grain=60), 60)
    read_clip(write_clip(tmp_path / "pan.mp4", draw, 4.2), profile="accurate")
    assert times == pytest.approx([0, 1, 2, 3, 4])


def test_rolling_credits(tmp_path):
    names = ["Directed by Ada Stone", "Music by Ben Okafor", "Edited by Carla Ruiz"]
    roll = Image.new("RGB", (SIZE[0], 700))
    for number, name in enumerate(names):
        lettered(roll, name, (240, 230 + 50 * number), height=24)

    def draw(time):
        return roll.crop((0, round(45 * time), SIZE[0], round(45 * time) + SIZE[1]))

    lines = read_clip(write_clip(tmp_path / "credits.mp4", draw, 8))
    for number, name in enumerate(names):
        found = showing(lines, name)
        assert len({line.group for line in found}) == 1, name
        assert abs(span(found)[0] - (40 + 50 * number) / 45) < 0.6
        assert abs(span(found)[1] - (220 + 50 * number) / 45) < 0.6


def test_a_large_sign_that_stands_out_only_by_its_colour(tmp_path):
    world = scenery((1100, 200), grain=60)
    world.paste((110, 110, 110), (560, 40, 900, 160))
    lettered(world, "TAXIS", (730, 100), height=80, ink=(220, 55, 55))
    assert showing(read_clip(write_clip(tmp_path / "pan.mp4", panning(world, 160), 3.8)), "TAXIS")


def test_real_street_signs(shared_data):
    lines = read_clip(shared_data / "video" / "street-signs.mp4")
    for text in ("DO NOT", "ENTER", "WINES", "LIQUORS", "TRAFFIC"):
        assert [(line.start, line.end) for line in showing(lines, text)] == [(0, 3.5)]


def test_a_real_scoreboard_and_ticker(shared_data):
    lines = read_clip(shared_data / "footage" / "sport_nba.mp4", video=VideoSettings())
    texts = [line.text.replace(" ", "") for line in lines]
    assert [n for n in range(20, 30) if not any(f"11:{n}" in text for text in texts)] == []
    (ticker,) = showing(lines, "Sabres place C Zemgus")
    assert ticker.kind == "ticker" and ticker.text.endswith("from Rochester (AHL).")
    board = showing(lines, "4TH QTR")
    assert {(line.kind, line.group) for line in board} == {("clock", board[0].group)}


def test_a_real_address_that_captions_run_over_is_one_row(shared_data):
    lines = read_clip(shared_data / "footage" / "news_ap_minute.mp4", video=VideoSettings())
    rows = [(line.text, line.kind) for line in clean(lines) if "forum-" in line.text]
    assert rows == [("http://bbs.ebigear.com/forum-175-1.html", "logo")]
    # A lectern's sign touches this headline, and the detector once outlines both together.
    assert [line.text for line in clean(lines)].count("ROMNEY WOOS NRA") == 1
