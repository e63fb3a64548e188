"""`forget` leaves none of a source's text, whatever other writers do meanwhile."""

import gzip
import itertools
import json
import shutil

import pytest

from flow.errors import SourceError
from flow.pipeline.upkeep.compact import compact
from flow.pipeline.upkeep.forget import forget, undo_forget
from flow.store.alerts.outbox import Outbox
from flow.store.files import open_files
from flow.store.manifest import generations, read_manifest
from flow.store.runs.logs import keep_log
from flow.store.runs.parts import Piece, list_parts, write_part
from flow.store.snapshot import open_segment, open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.upkeep.garbage import collect_garbage
from tests.faults.changes import CHANGES, SETTINGS, add, assert_sound, seen
from tests.faults.test_concurrency import interleave

pytestmark = pytest.mark.usefixtures("no_flushes")


def holders(store, word):
    """The objects that have a word, once they are decoded. Every segment must be a listed one."""
    files = open_files(store)
    manifests = [read_manifest(files, generation) for generation in generations(files)]
    entries = {entry.name: entry for manifest in manifests for entry in manifest.segments}
    assert sorted(entries) == files.names("segments")
    decoded = {}
    for entry in entries.values():
        table = open_segment(files, entry).read(range(entry.info["lines"]))
        spelled = "".join(map(chr, table.classes[table.costs[:, 0] < table.blank, 0]))
        decoded[entry.folder] = " ".join([*table.texts(), spelled]).encode()
    for name, _, _ in files.walk():
        data = files.read(name)
        decoded[name] = gzip.decompress(data) if name.endswith(".gz") else data
    return sorted(name for name, data in decoded.items() if word.encode() in data)


def test_the_text_leaves_every_segment_part_log_and_alert(tmp_path):
    add(tmp_path, a="secretive", b="berry", c="cherry", d="dune", e="elder")
    add(tmp_path, a="secret", f="fig")
    files, pieces = open_files(tmp_path), {}
    for name, text in {"a": b"secret", "g": b"grape"}.items():
        pieces[Piece(SourceRecord(f"/media/{name}", "still", 1, "", "", 1, 1), 1)] = text
    write_part(files, "parts/0.part", list(pieces.items()))
    keep_log(files.url, "/media/a", b"it crashed on a secret")
    alerts = [
        {"id": n, "source": f"/media/{n}", "text": t} for n, t in [("a", "secret"), ("b", "")]
    ]
    (outbox := Outbox(files, "target")).put(alerts)
    files.write("alerts/pending/0.json", json.dumps({"owners": ["x"], "alerts": alerts}).encode())
    assert len(holders(tmp_path, "secret")) >= 6

    done = forget(tmp_path, ["/media/a"])
    assert (done.sources, done.segments, done.parts, done.logs, done.alerts) == (1, 2, 1, 1, 2)
    assert holders(tmp_path, "secret") == [] == done.remains
    assert sorted(seen(tmp_path)) == list("bcdef") and outbox.count_waiting() == 1
    assert [piece.record.url for piece in list_parts(files)[0].pieces] == ["/media/g"]
    add(tmp_path, a="secret")
    assert holders(tmp_path, "secret") == []


def test_what_remains_is_named(s3, tmp_path):
    for store in (bucket := s3.bucket(), tmp_path):
        add(store, a="secret", b="berry")
    reader = open_snapshot(tmp_path)
    (local,) = forget(tmp_path, ["/media/a"]).remains
    assert local["path"] == reader.segments[0].segment.url and local["until"] is None

    (remote,) = forget(bucket, ["/media/a"]).remains
    assert remote["path"] == f"{bucket}/{holders(bucket, 'secret')[0]}"
    assert remote["until"] == compact(bucket).kept_until > "2026"
    assert forget(bucket, ["/media/a"], SETTINGS).remains == [] == holders(bucket, "secret")


def test_names_that_lead_nowhere_are_refused(tmp_path):
    add(tmp_path, a="apple", b="berry")
    with pytest.raises(SourceError, match="/media/typo: no such file, and no stored source"):
        forget(tmp_path, ["/media/a", "/media/typo"])
    assert forget(tmp_path, ["/media/"]).sources == 2
    with pytest.raises(SourceError, match="forgotten with all of /media;"):
        undo_forget(tmp_path, ["/media/a"])


def _forget(store):
    forget(store, ["/media/b"], SETTINGS)


def _read_again(store):
    add(store, b="berry", z="zinc")


@pytest.mark.parametrize("other", [_read_again, CHANGES["compact"].make], ids=["add", "merge"])
@pytest.mark.parametrize("forgets_first", [False, True])
def test_forget_beside_a_writer(other, forgets_first, tmp_path):
    """One of the two comes, whole, between any two writes of the other."""
    CHANGES["compact"].prepare(original := tmp_path / "original")
    first, second = (_forget, other) if forgets_first else (other, _forget)
    for step in itertools.count():
        store = shutil.copytree(original, tmp_path / str(step))
        if not interleave(store, first, second, step):
            break
        assert sorted(seen(store)) == ["a", "c", *"z" * (other is _read_again)], step
        collect_garbage(open_files(store), 0)
        assert holders(store, "berry") == [], step
        assert_sound(store)
    assert step > 2
