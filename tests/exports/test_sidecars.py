"""XMP sidecars, read back by Python's own parser and, where it is installed, by exiftool."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from flow.cli.export import export
from flow.errors import UsageError
from flow.exports.xmp import sidecar
from tests.exports.stores import add, line

ROWS = ["Fish & <chips> 1/2", "Café"]
THEIRS = """<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/"><!-- edited -->
<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<r:Description r:about="uuid:1" xmlns:dc="http://purl.org/dc/elements/1.1/"
 xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4" xmp:Label="two&#xA;lines">
<dc:subject><r:Bag><r:li>Café</r:li><r:li>holiday</r:li></r:Bag></dc:subject>{}
</r:Description></r:RDF></x:xmpmeta>
<?xpacket end="w"?>"""
CAPTION = '<dc:description><r:Alt><r:li xml:lang="x-default">Lunch</r:li></r:Alt></dc:description>'


def texts(data, name):
    items = ElementTree.fromstring(data).findall(f".//{{*}}{name}/*/{{*}}li")
    return [item.text for item in items if item.text]


def canonical(data):
    return ElementTree.canonicalize(data, strip_text=True, with_comments=True)


def test_the_text_is_the_description_and_can_be_taken_back():
    old = THEIRS.format("").encode()
    new = sidecar(ROWS, sidecar(["earlier"], old))
    assert texts(new, "description") == ["\n".join(ROWS)]
    assert sidecar(ROWS, new) == new
    assert canonical(sidecar([], new)) == canonical(old)


def test_beside_a_users_description_the_text_is_keywords():
    edited = sidecar(["earlier"]).replace(b'default">earlier', b'default">mine')
    assert texts(sidecar(ROWS, edited), "description") == ["mine"]
    new = sidecar(ROWS, sidecar(["earlier"], THEIRS.format(CAPTION).encode("utf-16")))
    assert texts(new, "description") == ["Lunch"]
    assert texts(new, "subject") == ["Café", "holiday", ROWS[0]]
    assert texts(new, "hierarchicalSubject")[1::2] == ["holiday", "Text in picture|Café"]
    assert texts(sidecar([], new), "subject") == ["Café", "holiday"]


@pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool on PATH")
@pytest.mark.parametrize("caption", ["", CAPTION], ids=["undescribed", "described"])
def test_exiftool_finds_all_that_was_there_and_the_text(tmp_path, caption):
    (tmp_path / "old.xmp").write_bytes(old := THEIRS.format(caption).encode())
    (tmp_path / "new.xmp").write_bytes(sidecar(ROWS, old))
    command = ["exiftool", "-json", "-XMP:all", "-Warning", "old.xmp", "new.xmp"]
    before, after = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert after.pop("Subject")[:2] == before.pop("Subject") and "Warning" not in after
    assert (before | {"SourceFile": "new.xmp"}).items() <= after.items()
    assert "Fish & <chips>" in str(after["HierarchicalSubject" if caption else "Description"])


def test_sidecars_lie_beside_their_sources_and_a_broken_one_stops_no_other(tmp_path):
    names = ("a.jpg", "a.nef", "b.jpg", "c.jpg", "d.jpg")
    sources = {tmp_path / "2020" / name: [line(name)] * (name != "d.jpg") for name in names}
    store, folder = str(add(tmp_path / "store", sources)), tmp_path / "2020"
    folder.mkdir()
    (folder / "b.xmp").write_text(THEIRS.format(""))
    (folder / "b.xmp").chmod(0o640)
    (folder / "c.jpg.xmp").write_text("<notes/>")
    with pytest.raises(UsageError, match=r"c\.jpg\.xmp: is left as it is"):
        export(store, form="xmp", output=str(tmp_path))
    found = {path.name: texts(path.read_bytes(), "description") for path in folder.iterdir()}
    assert found == {
        "a.jpg.xmp": ["a.jpg"],
        "a.xmp": ["a.nef"],
        "b.xmp": ["b.jpg"],
        "c.jpg.xmp": [],
    }
    assert (folder / "b.xmp").stat().st_mode & 0o777 == 0o640
