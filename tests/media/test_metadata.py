"""The dates that pictures, documents and their sidecars state."""

import json
import shutil
import struct

import pytest
from PIL import ExifTags, Image, PngImagePlugin

from flow.media.probe import probe
from tests.media.documents import exif_of
from tests.media_factory import draw_picture, write_video

PICTURE = draw_picture("", (32, 32))


def xmp(attributes="", elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><rdf:Description '
        f'xmp:ModifyDate="2022-02-02" {attributes}>{elements}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    )


def takeout(seconds=1_000_000_000):
    times = {"creationTime": 1_600_000_000, "photoTakenTime": seconds}
    return json.dumps({name: {"timestamp": str(time)} for name, time in times.items()})


@pytest.mark.parametrize("ending", ["jpg", "png", "webp", "tif", "avif", "gif"])
def test_xmp_says_when_it_was_taken_before_when_it_was_scanned(ending, tmp_path, limits):
    taken = "<photoshop:DateCreated>\n 1968-05-04T03:02+01:00 </photoshop:DateCreated>"
    packet = xmp("xmp:CreateDate='2019-03-14T10:11:12'", taken)
    (text := PngImagePlugin.PngInfo()).add_itxt("XML:com.adobe.xmp", packet, zip=True)
    options = {"xmp": packet.encode(), "pnginfo": text, "tiffinfo": {700: packet.encode()}}
    PICTURE.save(path := tmp_path / f"a.{ending}", **options)
    if ending == "gif":
        extension = b"!\xff\x0bXMP DataXMP" + packet.encode() + bytes([1, *range(255, -1, -1), 0])
        path.write_bytes(path.read_bytes()[:-1] + extension + b";")
    assert probe(path, limits).dated == ("1968-05-04T03:02:00+01:00", "xmp")


@pytest.mark.parametrize(
    ("day", "time", "expected"),
    [(b"19680504", b"030201+0100", "1968-05-04T03:02:01+01:00"), (b"19200000", b"", "1920-01-01")],
)
def test_iptc(day, time, expected, tmp_path, limits):
    fields = b"".join(struct.pack(">3BH", 28, 2, n, len(v)) + v for n, v in ((55, day), (60, time)))
    block = b"Photoshop 3.0\x008BIM\x04\x04\0\0" + len(fields).to_bytes(4) + fields
    segment = b"\xff\xed" + (len(block) + 2).to_bytes(2) + block
    PICTURE.save(path := tmp_path / "a.jpg", extra=segment)
    assert probe(path, limits).dated == (expected, "iptc")


@pytest.mark.parametrize("is_last", [False, True])
@pytest.mark.parametrize(
    ("name", "data", "origin"),
    [
        (b"tEXt", b"Creation Time\0Thu, 14 Mar 2019 10:11:12 -0000", "container"),
        (b"tEXt", b"exif:DateTimeOriginal\x002019:03:14 10:11:12", "exif"),
        (b"eXIf", exif_of("2019:03:14 10:11:12").tobytes()[6:], "exif"),
    ],
)
def test_a_png_before_or_after_its_pixels(name, data, origin, is_last, tmp_path, limits):
    PICTURE.save(path := tmp_path / "a.png")
    whole, place = path.read_bytes(), -12 if is_last else 33
    with path.open("wb") as file:
        file.write(whole[:place])
        PngImagePlugin.putchunk(file, name, data)
        file.write(whole[place:])
    assert probe(path, limits).dated == ("2019-03-14T10:11:12", origin)


@pytest.mark.parametrize(
    ("name", "sidecar"),
    [
        ("a [1].jpg", "a [1].jpg.json"),
        ("a.jpg", "a.jpg.supplemental-metadata.json"),
        ("a(2).jpg", "a.jpg.supplemental-metadata(2).json"),
        ("a-edited.jpg", "a.jpg.json"),
        (
            "Screenshot of a rather long name.jpg",
            "Screenshot of a rather long name.jpg.supplemen.json",
        ),
        ("a.jpg", "a.xmp"),
        ("a.jpg", "a.jpg.XMP"),
        ("a.mkv", "a.mkv.xmp"),
    ],
)
def test_a_sidecar_in_a_folder_or_a_zip(name, sidecar, tmp_path, limits):
    (folder := tmp_path / "photos").mkdir()
    write_video(folder / name, [], 0.3) if name == "a.mkv" else PICTURE.save(folder / name)
    if sidecar.endswith("json"):
        (folder / sidecar).write_text(takeout())
    else:
        (folder / sidecar).write_text(xmp('xmp:CreateDate="2001-09-09T01:46:40Z"'), "utf-16")
    packed = shutil.make_archive(tmp_path / "takeout", "zip", tmp_path, "photos")
    for url in (folder / name, f"zip://photos/{name}::{packed}"):
        assert probe(url, limits).dated == ("2001-09-09T01:46:40+00:00", "sidecar")


def test_a_sidecar_outranks_only_the_date_of_an_edit(tmp_path, limits):
    (edited := Image.Exif())[ExifTags.Base.DateTime] = "2022:02:02 02:02:02"
    PICTURE.save(tmp_path / "edited.jpg", exif=edited)
    PICTURE.save(tmp_path / "taken.jpg", exif=exif_of("2019:03:14 10:11:12"))
    assert probe(tmp_path / "edited.jpg", limits).dated.origin == "exif"
    for name, origin in {"edited.jpg": "sidecar", "taken.jpg": "exif"}.items():
        (tmp_path / f"{name}.json").write_text(takeout())
        assert probe(tmp_path / name, limits).dated.origin == origin


@pytest.mark.parametrize(
    "text", ["", "[1]", pytest.param("[" * 9999, id="deep"), takeout(0), takeout(10**30), "\xff{"]
)
def test_a_sidecar_without_a_date_does_no_harm(text, tmp_path, limits):
    PICTURE.save(tmp_path / "a.jpg")
    (tmp_path / "a.jpg.xmp").mkdir()
    for name in ("a.jpg.json", "a.xmp"):
        (tmp_path / name).write_text(text, "latin-1")
    assert probe(tmp_path / "a.jpg", limits).dated is None


@pytest.mark.parametrize(
    ("name", "sidecar", "text", "why"),
    [
        ("a.jpg", "a.jpg.json", takeout()[:-9], "it is not valid JSON"),
        ("a.jpg", "a.jpg.json", takeout("soon"), "its photoTakenTime is not a time"),
        ("a.pdf", "a.xmp", xmp()[:-9], "it is not valid XML"),
        ("a.mp4", "a.xmp", "", "it is not valid XML"),
        ("a.jpg", "a.jpg.json", '{"title": "a"}', ""),
        ("a.jpg", "a.xmp", xmp(), ""),
    ],
)
def test_only_a_malformed_sidecar_gets_a_warning(name, sidecar, text, why, tmp_path, limits):
    if name.endswith("mp4"):
        write_video(tmp_path / name, [], 0.2)
    else:
        PICTURE.save(tmp_path / name, creationDate=None, modDate=None)
    (tmp_path / sidecar).write_text(text)
    expected = (f"its sidecar {sidecar} gives no date: {why}",) * bool(why)
    assert probe(tmp_path / name, limits).warnings == expected


def test_a_pdf_has_a_short_date_or_only_xmp(tmp_path, limits):
    PICTURE.save(path := tmp_path / "a.pdf", creationDate="D:201903")
    assert probe(path, limits).dated == ("2019-03-01", "container")
    PICTURE.save(path, creationDate=None)
    own = xmp('xmlns:pdf="http://ns.adobe.com/pdf/1.3/" xmp:CreateDate="2018-01-02"')
    of_a_picture = xmp('xmp:CreateDate="1999-01-01"')
    path.write_bytes(path.read_bytes() + f"\n%{of_a_picture}\n%{own}\n".encode())
    assert probe(path, limits).dated == ("2018-01-02", "xmp")
