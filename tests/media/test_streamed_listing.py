"""Listings that come a file at a time, leave some out, or follow a list of names."""

import codecs
import os

import pytest

from flow.media.listing.contents import Listing
from flow.media.listing.exclusions import Exclusions
from flow.media.listing.named import names_in
from flow.media.listing.sources import stream_sources
from flow.media.sources import Source

NAMES = ["a.jpg", "b.mp4", "proxies/c.mp4", "trip/d.jpg", "trip/proxies/e.mp4"]


@pytest.fixture
def media(tmp_path):
    for name in NAMES:
        (path := tmp_path / "media" / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return tmp_path / "media"


def listed(media, arguments, globs=(), more=()):
    found = stream_sources(Listing(excluded=Exclusions(globs)), arguments, more=more)
    return [os.path.relpath(each.url, media) for each in found if isinstance(each, Source)]


def test_a_folder_is_entered_only_when_its_turn_comes(media):
    found = stream_sources(Listing(), [media])
    assert next(found).url == f"{media}/a.jpg"
    (media / "trip" / "d.jpg").unlink()
    assert len(list(found)) == len(NAMES) - 2


@pytest.mark.parametrize(
    ("glob", "kept"),
    [
        ("*.mp4", "ad"),
        ("proxies", "abd"),
        ("proxies/", "abd"),
        ("*/proxies/*", "abd"),
        ("**/proxies/**", "abd"),
        ("trip/proxies", "abcd"),
        ("media/proxies", "abde"),
        ("./media/trip", "abc"),
        ("{media}/*.jpg", "bcde"),
        ("{above}", "abcde"),
    ],
)
def test_exclusions(glob, kept, media, monkeypatch):
    monkeypatch.chdir(media.parent)
    globs = [glob.format(media=media, above=media.parent.name)]
    assert "".join(name[-5] for name in listed(media, [media], globs)) == kept


def test_a_list_may_repeat_itself_and_the_arguments(media):
    more = [f"{media}/{name}" for name in ("a.jpg", "trip/d.jpg", "a.jpg", "", "b.mp4")]
    assert sorted(listed(media, [media / "trip"], more=more)) == NAMES


@pytest.mark.parametrize(
    "data",
    [
        "a b.jpg\né.jpg".encode(),
        '\ufeff"a b.jpg"\r\n\r\n é.jpg \r\n'.encode(),
        "a b.jpg\ré.jpg\r".encode(),
        "a b.jpg\0é.jpg\0".encode(),
        codecs.BOM_UTF16_LE + "a b.jpg\r\né.jpg\r\n".encode("utf-16-le"),
    ],
)
def test_a_list_as_programs_write_it(data, tmp_path):
    (tmp_path / "list").write_bytes(data)
    assert list(names_in(f"{tmp_path}/list")) == ["a b.jpg", "é.jpg"]
