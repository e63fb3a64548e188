"""Runs over documents, raw photos and dated files."""

import os
from dataclasses import replace

from flow import Archive
from flow.cli.progress import summary
from flow.store.snapshot import open_snapshot
from flow.store.writer import add_sources
from tests.media.broadcasts import write_broadcast
from tests.media.documents import exif_of, write_jxl, write_pdf, write_raw
from tests.media_factory import draw_picture

DATES = {
    "20010101.jpg": ("2020-06-15T10:11:12+02:00", "exif"),
    "film-20010101.mkv": ("2019-01-02T03:04:05+00:00", "container"),
    "scan.pdf": ("2018-03-04T05:06:07+00:00", "container"),
    "shot.nef": ("2017-08-09T10:11:12", "exif"),
    "2016-05-04.jxl": ("2016-05-04", "name"),
    "plain.png": ("2001-09-09T01:46:40+00:00", "modified"),
}


def dates(store, **options):
    hits = Archive(store).search("harbour", sort="date", **options)
    return {os.path.basename(hit.source): (hit.date, hit.date_from) for hit in hits}


def test_each_kind_is_read_and_dated_and_so_are_sources_stored_without(run, tmp_path):
    (media := tmp_path / "media").mkdir()
    exif = exif_of("2020:06:15 10:11:12", zone="+02:00")
    draw_picture("HARBOUR").save(media / "20010101.jpg", exif=exif)
    film = {"seconds": 2, "captions": [("HARBOUR", 0, 2)], "date": "2019-01-02T03:04:05Z"}
    write_broadcast(media / "film-20010101.mkv", **film)
    write_pdf(media / "scan.pdf", "COVER", "HARBOUR")
    write_raw(media / "shot.nef", "HARBOUR")
    write_jxl(media / "2016-05-04.jxl", "HARBOUR")
    draw_picture("HARBOUR").save(media / "plain.png")
    os.utime(media / "plain.png", (1e9, 1e9))
    for name in ("a.docx", "b.docx", "c.mp3", ".DS_Store"):
        (media / name).touch()
    report = run(media, store := tmp_path / "store")
    assert "4 skipped as not media (2 .docx, 1 system files, 1 .mp3)" in summary(report)
    assert list(dates(store).items()) == list(DATES.items())
    assert list(dates(store, since="2017-08-09", until="2019-01")) == list(DATES)[1:4]

    new = open_snapshot(store)
    undated = [
        (replace(record, date=None, date_from=None), live.segment.read(live.segment.line_range(n)))
        for live in new.segments
        for n, record in live.sources()
    ]
    add_sources(old := tmp_path / "old", undated, new.manifest.models, new.alphabet)
    assert dates(old)["20010101.jpg"] == ("2001-01-01", "name")
    assert dates(old)["plain.png"] == DATES["plain.png"]
    report = run(media, old)
    assert (report.dated, report.unchanged, report.units, report.merges) == (6, 6, 0, 0)
    assert dates(old) == DATES
    assert run(media, old).workers == 0

    # A run whose clock was set back took the files' own dates for the future, and left them out.
    misdated = [(replace(r, date="2001-01-01", date_from="name"), table) for r, table in undated]
    add_sources(old, misdated)
    report = run(media, old, refresh=True)
    assert (report.dated, report.units) == (6, 0) and dates(old) == DATES
