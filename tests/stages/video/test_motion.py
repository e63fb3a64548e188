"""Text that moves, and what each kind of footage costs."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
from PIL import Image

from flow.config import Settings
from flow.media.video.frame import Frame
from flow.models.networks import load_networks
from flow.stages.outline import Outline
from flow.stages.profiles import Rules
from flow.stages.read.cascade import Cascade
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.reader import FrameReader
from flow.stages.video.reread import Rereader
from flow.timing import Timer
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
        self.calls = Counter()
        self._networks = load_networks(Settings().models)

    def __getattr__(self, role):
        if role == "detector":
            self.calls[role] += 1
        return getattr(self._networks, role)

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
    assert networks.calls["quick"] <= 2 and not networks.calls["tiny"] + networks.calls["small"]


def test_the_very_same_pixels_are_read_once():
    networks = CountingNetworks()
    reader = FrameReader(Cascade(networks, Rules(), Timer()))
    outline = Outline(np.array([(150, 130), (330, 130), (330, 170), (150, 170)], np.float32), 0.9)
    draw = captioned([("Platform 3", 0, 2), ("Platform 8", 2, 3)])
    frames = [BlockFrame(Frame(time, np.asarray(draw(time))), time, True) for time in range(3)]
    lines = [reader.read(frame, outline)[0] for frame in frames]
    assert [(x.text, x.at) for x in lines] == [(f"Platform {n}", t) for t, n in enumerate("338")]
    assert networks.calls["quick"] == 2


def test_a_brief_reading_is_not_made_again_by_the_cascade():
    networks = CountingNetworks()
    reader = FrameReader(Cascade(networks, Rules(), Timer()))
    polygon = np.array([(150, 130), (330, 130), (330, 170), (150, 170)], np.float32)
    frame = BlockFrame(Frame(0, np.asarray(captioned([("Platform 3", 0, 1)])(0))), 0, True)
    assert reader.read_briefly(frame, polygon, is_latin=True).text == "Platform 3"
    assert reader.read(frame, Outline(polygon, 0.9))[0].text == "Platform 3"
    assert +networks.calls == {"quick": 1}


def test_a_faint_line_over_a_moving_scene_is_spared_the_small_recogniser(tmp_path, monkeypatch):
    draw = watermarked("Northlight Pictures", 30, 150)
    clip = write_clip(tmp_path / "faint.mp4", draw, 5)
    sparing, thorough = CountingNetworks(), CountingNetworks()
    assert showing(read_clip(clip, networks=sparing), "Northlight")
    monkeypatch.setattr(Rereader, "read_briefly", lambda *_: None)
    read_clip(clip, networks=thorough)
    assert sparing.calls["small"] < thorough.calls["small"]


def test_a_sign_is_followed_through_a_pan(tmp_path):
    world = scenery((900, 200), grain=12, high=110)
    lettered(world, "BAKERY", (420, 80), height=34)
    lettered(world, "FLORIST", (660, 140), height=34)
    networks = CountingNetworks()
    lines = read_clip(write_clip(tmp_path / "pan.mp4", panning(world, 45), 8), networks=networks)
    for text, start in (("BAKERY", 0.2), ("FLORIST", 5.4)):
        found = showing(lines, text)
        assert len({line.group for line in found}) == 1
        assert abs(span(found)[0] - start) < 0.8 and span(found)[1] > 7.4
    assert sum(networks.calls[name] for name in ("quick", "tiny", "small")) < 17  # the samples


def test_a_sign_is_read_again_as_it_grows(tmp_path):
    world = lettered(scenery((1920, 800), grain=60, high=110), "PHARMACY 24", (960, 400), height=30)

    def draw(time):
        half = 960 / (1 + 0.7 * time)
        return world.resize(SIZE, box=(960 - half, 400 - half / 2.4, 960 + half, 400 + half / 2.4))

    found = showing(read_clip(write_clip(tmp_path / "zoom.mp4", draw, 4.5)), "PHARMACY 24")
    assert len({line.group for line in found}) == 1
    assert span(found)[1] == 4.5


def test_every_word_of_a_ticker_is_found_once(tmp_path):
    news = "markets rally while storms batter northern coast voters choose mayor today"
    band = Image.new("RGB", (2000, 200), "maroon")
    lettered(band, news, (960, 170), height=26)
    lines = read_clip(write_clip(tmp_path / "ticker.mp4", panning(band, 110), 12), borders=[5])
    for word in news.split():
        found = showing(lines, word)
        assert len({line.group for line in found}) == 1, word
        assert 2.5 < span(found)[1] - span(found)[0] < 6, word


def test_a_ticker_that_is_read_with_its_fixed_label_is_one_text(tmp_path):
    band = Image.new("RGB", (1200, 200), "maroon")
    lettered(band, "markets rally while storms batter the northern coast", (420, 170), height=22)
    scrolling = panning(band, 60)

    def draw(time):
        if time < 0.8:
            return Image.new("RGB", SIZE, "maroon")
        picture = scrolling(time + 1.2)
        picture.paste("maroon", (0, 0, 150, 200))
        return lettered(picture, "LATEST NEWS", (76, 170), height=22)

    found = showing(read_clip(write_clip(tmp_path / "ticker.mp4", draw, 3.4)), "batter")
    assert len({line.group for line in found}) == 1
    assert span(found)[1] - span(found)[0] > 2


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
