"""Every kind of change to a store, with what a reader must see before it and after it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flow.config import load_settings
from flow.lines import Line
from flow.pipeline.upkeep.compact import compact
from flow.search.engine import search
from flow.store.files import open_files
from flow.store.manifest import find_manifest
from flow.store.segments.table import LineTable
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.sources.rejects import Reject, read_rejects
from flow.store.upkeep.garbage import collect_garbage
from flow.store.upkeep.health import verify
from flow.store.writer import Writer, add_sources
from tests.media_factory import evidence_for

SETTINGS = load_settings(overrides={"run.keep_seconds": 0})
_BOX = np.array([[0, 0], [90, 0], [90, 20], [0, 20]], np.float32)


def add(store, **words):
    """Store a picture for each keyword, which shows "sign" and that word."""
    entries = []
    for name, word in words.items():
        record = SourceRecord(f"/media/{name}", "still", 1, word[::-1], "recipe", 100, 30)
        line = Line(f"sign {word}", evidence_for(f"sign {word}"), _BOX, 1.0)
        entries.append((record, LineTable.from_lines([line])))
    add_sources(store, entries, alphabet=" abcdefghijklmnopqrstuvwxyz")


def seen_in(snapshot):
    """Each source's word, by a real search; "rejected" for a file that could not be read."""
    hits = search(snapshot, "sign", SETTINGS.search, limit=0)
    words = {hit.source: hit.text.removeprefix("sign ") for hit in hits}
    assert len(words) == len(hits), "a source is there twice"
    words.update(dict.fromkeys(read_rejects(snapshot.files, snapshot.manifest), "rejected"))
    return {url.removeprefix("/media/"): word for url, word in words.items()}


def seen(store):
    """The same for the latest generation; nothing before there is a first."""
    return seen_in(open_snapshot(store)) if find_manifest(open_files(store)) else {}


def assert_sound(store):
    """Nothing is damaged, and collecting garbage leaves no segment that is not live."""
    files = open_files(store)
    collect_garbage(files, 0)
    assert verify(store).problems == []
    if "://" not in str(store):  # on S3, a segment may be another writer's until it is a day old
        live = [entry.name for entry in find_manifest(files).segments]
        assert files.names("segments") == sorted(live)


def _replace(store):
    add(store, b="blossom", d="dune")
    collect_garbage(open_files(store), 0)


def _prune(store):
    with Writer(open_files(store)) as writer:
        writer.update({"/media/a", "/media/c"}, {"/media/e": Reject("unreadable", "broken")})
    collect_garbage(open_files(store), 0)


@dataclass(frozen=True)
class Change:
    make: Callable
    before: dict
    after: dict

    def prepare(self, store):
        """Make the store as it is before the change: two segments, or none."""
        if self.before:
            add(store, a="apple", b="berry")
            add(store, c="cherry")


FILLED = {"a": "apple", "b": "berry", "c": "cherry"}
CHANGES = {
    "create": Change(lambda store: add(store, a="apple"), {}, {"a": "apple"}),
    "replace": Change(_replace, FILLED, {**FILLED, "b": "blossom", "d": "dune"}),
    "prune": Change(_prune, FILLED, {"b": "berry", "e": "rejected"}),
    "compact": Change(lambda store: compact(store, SETTINGS), FILLED, FILLED),
}
