"""Whatever happens to an archive and its store, a source's lines go only when they may.

They may when the source has been read again, or when `--prune` has proof that it is gone. The
model knows only which words each file has shown. The runs, the models and the store are real.
"""

import os
import shutil
import tempfile
from collections import Counter
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from flow.cluster import connect
from flow.config import Settings, load_settings
from flow.errors import SourceError, StoreError
from flow.pipeline.compact import compact
from flow.pipeline.events import Advanced, Published
from flow.pipeline.relocate import relocate
from flow.pipeline.run import index
from flow.store.health import verify
from flow.store.snapshot import open_snapshot
from tests.cluster.processes import wait_until
from tests.media_factory import draw_picture

WORDS = st.sampled_from(["ANCHOR", "BRIDGE", "CASTLE", "DOLPHIN", "ENGINE"])
DISKS = st.sampled_from(["one", "two"])
NAMES = st.sampled_from(["a.png", "b.png", "trip/c.png"])
PICKS = st.integers(0, 1000)


@cache
def picture(word):
    draw_picture(word, (192, 48), 28).save(encoded := BytesIO(), "PNG")
    return encoded.getvalue()


class Archive(RuleBasedStateMachine):
    """Two disks under one folder, and their store."""

    def __init__(self, base, client, happened):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(dir=base))
        self.root, self.store = self.folder / "media", self.folder / "store"
        self.client, self.happened = client, happened
        self.shown = {}
        """The word in each file that exists, whether or not its disk is plugged in."""
        self.stored = {}
        """The word that the store holds for each file, in a sound segment or a damaged one."""
        self.backups, self.unplugged, self.clock = {}, set(), 0

    @initialize()
    def start(self):
        for disk in ("one", "two"):
            self.write(disk, "a.png", "ANCHOR")
            self.write(disk, "trip/c.png", "CASTLE")
        self.index(None, False, None)

    def place(self, name):
        return (self.folder / "away" if name[:3] in self.unplugged else self.root) / name

    @rule(disk=DISKS, name=NAMES, word=WORDS)
    def write(self, disk, name, word):
        (path := self.place(f"{disk}/{name}")).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(picture(word))
        self.clock += 10
        os.utime(path, (self.clock, self.clock))
        self.shown[f"{disk}/{name}"] = word

    @precondition(lambda self: self.shown)
    @rule(pick=PICKS, to=st.none() | NAMES)
    def delete_or_move_a_file(self, pick, to):
        name = sorted(self.shown)[pick % len(self.shown)]
        self.place(name).unlink()
        word = self.shown.pop(name)
        if to:
            self.write(name[:3], to, word)

    @precondition(lambda self: not self.unplugged and not self.backups)
    @rule()
    def move_the_archive(self):
        self.clock += 10
        moved = self.root.rename(self.folder / f"media-{self.clock}")
        try:
            relocate(self.store, self.root, moved)
        except (SourceError, StoreError):  # nothing that it holds is there
            moved.rename(self.root)
        else:
            self.root = moved
            self.happened["moved"] += 1
            for name, word in self.shown.items():  # one of the same size would pass for the old
                if self.stored.get(name) != word:
                    self.write(name[:3], name[4:], word)

    @rule(disk=DISKS)
    def unplug_or_plug_in(self, disk):
        """An empty folder stays where the disk was mounted."""
        before = self.place(disk)
        self.unplugged ^= {disk}
        self.place(disk).parent.mkdir(exist_ok=True)
        before.replace(self.place(disk))
        (self.root / disk).mkdir(exist_ok=True)

    @rule(disk=st.none() | DISKS, prune=st.booleans(), stop=st.sampled_from([None, 0, 1, 2]))
    def index(self, disk, prune, stop):
        events = []

        def interrupt(event):
            if isinstance(event, Advanced | Published):
                events.append(event)
                if stop is not None and len(events) > 2 * stop:
                    raise KeyboardInterrupt

        run = {"scheduler": self.client.scheduler.address, "merge_factor": 3, "unit_images": 2}
        chosen = Settings(profile="fast", run=run | {"publish_lines": 1 if stop else 1000})
        try:
            report = index(
                self.root / (disk or ""), self.store, chosen, prune=prune, on_event=interrupt
            )
            self.happened["pruned"] += report.pruned
        except KeyboardInterrupt:
            report = None
            self.happened["interrupted"] += 1
            wait_until(lambda: not self.client.cluster.workers[0].state.tasks)
        except StoreError:  # damage that nobody had found stops a run, and costs nothing
            assert self.backups
            report = None
        present = {n: w for n, w in self.shown.items() if n[:3] not in self.unplugged}
        covered = {n for n in self.stored | present if disk in (None, n[:3])}
        gone = {n for n in covered - self.shown.keys() if prune and n[:3] not in self.unplugged}
        now = self.with_backups()
        for name in self.stored.keys() | now.keys():
            allowed = {self.stored.get(name), present.get(name, self.stored.get(name))}
            assert now.get(name) in allowed | ({None} if name in gone else set()), name
        if report:
            assert all(now.get(name) == present[name] for name in covered & present.keys())
        self.stored = now

    @precondition(lambda self: any(self.store.glob("segments/*/*/c*")))
    @rule(pick=PICKS, how=st.sampled_from(["flip", "remove", "remove all"]), is_found=st.booleans())
    def damage(self, pick, how, is_found):
        live = [self.store / entry.folder for entry in open_snapshot(self.store).manifest.segments]
        segment = live[pick % len(live)] if live else self.store / "none"
        objects = sorted(path for path in segment.rglob("*") if path.is_file())
        for path in objects if how == "remove all" else objects[pick % max(len(objects), 1) :][:1]:
            data = path.read_bytes()
            self.backups.setdefault(path, data)
            path.write_bytes(data[:20] + b"?" + data[21:]) if how == "flip" else path.unlink()
        if is_found:
            self.happened["damaged"] += bool(verify(self.store).damaged)

    @precondition(lambda self: self.backups)
    @rule()
    def restore(self):
        self.put_back(self.store)
        self.backups = {}
        assert verify(self.store).damaged == []
        self.happened["restored"] += 1

    @rule()
    def compact(self):
        with suppress(*[StoreError] * bool(self.backups)):
            done = compact(self.store, load_settings(None, {"run.keep_seconds": 0}))
            self.happened["merged"] += done.segments < done.segments_before

    @invariant()
    def nothing_is_lost(self):
        assert self.with_backups() == self.stored

    def put_back(self, store):
        """A backup of a segment that has since been removed is no use, and no harm."""
        for path, data in self.backups.items():
            (copy := store / path.relative_to(self.store)).parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(data)

    def with_backups(self):
        """Each source's text, as it would be if every damaged object were restored."""
        store = self.store
        if self.backups:
            shutil.rmtree(self.folder / "copy", ignore_errors=True)
            self.put_back(store := shutil.copytree(self.store, self.folder / "copy"))
            assert verify(store).damaged == []
        texts = [
            (record.url, live.segment.read(live.segment.line_range(number)).lines()[0].text)
            for live in open_snapshot(store).segments
            for number, record in live.sources()
        ]
        assert len(texts) == len(dict(texts)), "a source is there twice"
        return {os.path.relpath(url, self.root): text for url, text in texts}


def test_no_lines_go_unless_replaced_or_proven_gone(tmp_path, no_flushes):
    happened = Counter()
    how = settings(
        max_examples=12,
        stateful_step_count=30,
        phases=[Phase.generate],  # shrinking would take an hour
        suppress_health_check=list(HealthCheck),
    )
    with connect(Settings().run) as client:
        run_state_machine_as_test(lambda: Archive(tmp_path, client, happened), settings=how)
    assert set(+happened) == {"moved", "pruned", "interrupted", "damaged", "restored", "merged"}
