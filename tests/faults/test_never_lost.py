"""Whatever happens to an archive and its store, a source's lines go only when they may.

They may when the source has been read again, or when `--prune` has proof that it is gone. And
each target gets one alert for each word that comes to be stored, whichever writer stores it. The
model knows only which words each file has shown. The runs, the models and the store are real.
"""

import json
import os
import re
import shutil
import tempfile
from collections import Counter
from contextlib import suppress
from functools import cache
from io import BytesIO
from itertools import permutations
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

from flow.alerts import open_alerts
from flow.config import Settings, load_settings
from flow.errors import SourceError, StoreError
from flow.pipeline.events import Advanced, Planned, Published
from flow.pipeline.run import index
from flow.pipeline.upkeep.compact import compact
from flow.pipeline.upkeep.relocate import relocate
from flow.scheduling.cluster import connect
from flow.store.alerts.outbox import outboxes
from flow.store.files import open_files
from flow.store.snapshot import open_snapshot
from flow.store.upkeep.health import verify
from tests.cluster.processes import wait_until
from tests.media_factory import draw_picture

QUERIES = ["ANCHOR", "BRIDGE", "CASTLE", "DOLPHIN", "ENGINE"]
WORDS = st.sampled_from(QUERIES)
TARGETS = st.sampled_from([None, "desk", "phone"])
DISKS = st.sampled_from(["one", "two"])
NAMES = st.sampled_from(["a.png", "b.png", "trip/c.png"])
PICKS = st.integers(0, 1000)


@cache
def picture(word):
    """All but one have the same size, as scans do."""
    draw_picture(word, (192, 48), 28).save(encoded := BytesIO(), "PNG")
    return encoded.getvalue().ljust(8000 * (word != "ENGINE"), b"\0")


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
        self.due, self.excused = set(), set()
        """The versions of files that must raise an alert, and those that damage lets repeat one."""
        self.copied = set()
        """The bytes of files that have had two names. The second may raise no alert."""
        self.outs = self.folder / "outs"

    @initialize()
    def start(self):
        for folder in (self.root, self.outs):
            folder.mkdir()
        for target in ("desk", "phone"):
            (self.folder / f"{target}.txt").write_text("\n".join(QUERIES))
            self.index(None, False, None, target)
        for disk, word in {"one": "ANCHOR", "two": "BRIDGE"}.items():
            self.write(disk, "a.png", word)
            self.write(disk, "trip/c.png", "CASTLE")
        self.index(None, False, None, "desk")

    def place(self, name):
        return (self.folder / "away" if name[:3] in self.unplugged else self.root) / name

    @rule(disk=DISKS, name=NAMES, word=WORDS)
    def write(self, disk, name, word, data=None):
        """Only a file that is given another's `data` is a copy."""
        (path := self.place(f"{disk}/{name}")).parent.mkdir(parents=True, exist_ok=True)
        self.clock += 10
        path.write_bytes(data or picture(word) + b"%08d" % self.clock)
        self.copied.update([data] if data else [])
        os.utime(path, (self.clock, self.clock))
        self.shown[f"{disk}/{name}"] = word

    @precondition(lambda self: self.shown)
    @rule(pick=PICKS, to=st.none() | NAMES)
    def delete_or_move_a_file(self, pick, to):
        name = sorted(self.shown)[pick % len(self.shown)]
        data = self.place(name).read_bytes()
        self.place(name).unlink()
        word = self.shown.pop(name)
        if to:
            self.write(name[:3], to, word, data)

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

    @precondition(lambda self: not self.unplugged and not self.backups)
    @rule(pick=PICKS, is_moved=st.booleans())
    def relocate_onto_a_stored_name(self, pick, is_moved):
        """The file has replaced the other one, or else the command is a mistake."""
        if not (pairs := list(permutations(sorted(self.stored.keys() & self.shown.keys()), 2))):
            return
        old, new = pairs[pick % len(pairs)]
        if is_moved:
            self.place(old).replace(self.place(new))
            self.shown[new] = self.shown.pop(old)
        relocate(self.store, self.place(old), self.place(new))
        now, rest = self.with_backups(), {n: w for n, w in self.stored.items() if n != old}
        may_go = is_moved or self.stored[old] == self.stored[new]
        assert now == self.stored or (may_go and now == rest | {new: self.stored[old]})
        self.happened["replaced" if now != self.stored else "clashed"] += 1
        self.stored = now

    @rule(disk=DISKS)
    def unplug_or_plug_in(self, disk):
        """An empty folder stays where the disk was mounted."""
        before = self.place(disk)
        self.unplugged ^= {disk}
        self.place(disk).parent.mkdir(exist_ok=True)
        before.replace(self.place(disk))
        (self.root / disk).mkdir(exist_ok=True)

    @rule(to=TARGETS, rival=TARGETS, disk=DISKS, name=NAMES, word=WORDS)
    def index_beside_another_writer(self, to, rival, disk, name, word):
        """The other one runs from start to end after this one has planned what to read."""

        def overtake():
            self.happened["overtaken"] += self.index(None, True, None, rival) > 0

        self.write(disk, name, word)
        self.index(None, False, None, to, overtake)

    @rule(to=TARGETS, disk=DISKS, name=NAMES, word=WORDS)
    def index_while_the_targets_are_down(self, to, disk, name, word):
        self.write(disk, name, word)
        away = self.outs.rename(self.folder / "down")
        self.index(None, True, None, to)
        away.rename(self.outs)

    @rule(
        disk=st.none() | DISKS,
        prune=st.booleans(),
        stop=st.sampled_from([None, 0, 1, 2]),
        to=TARGETS,
    )
    def index_once(self, disk, prune, stop, to):
        self.index(disk, prune, stop, to)

    def index(self, disk, prune, stop, to, meanwhile=lambda: None):
        """Returns how many sources the run has stored."""
        events = []

        def interrupt(event):
            if isinstance(event, Planned):
                meanwhile()
            if isinstance(event, Advanced | Published):
                events.append(event)
                if stop is not None and len(events) > 2 * stop:
                    raise KeyboardInterrupt

        run = {"scheduler": self.client.scheduler.address, "merge_factor": 3, "unit_images": 2}
        run["publish_lines"] = 1 if stop else 1000
        alerts = {"queries": f"{self.folder}/{to}.txt", "to": f"{self.outs}/{to}"} if to else {}
        chosen = Settings(profile="fast", run=run, alerts=alerts)
        options = {"prune": prune, "on_event": interrupt, "alerts": open_alerts(self.store, chosen)}
        try:
            report = index(self.root / (disk or ""), self.store, chosen, **options)
            self.happened["pruned"] += report.pruned
            self.happened["copied"] += report.copies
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
            assert not (to and self.outs.exists() and report.alerts_waiting)
            self.happened["delivered late"] += report.alerts > report.indexed
        for name, word in present.items():
            version = name, word, self.root, self.place(name).stat().st_mtime
            if now.get(name) == word != self.stored.get(name):
                is_copy = self.place(name).read_bytes() in self.copied
                (self.excused if is_copy else self.due).add(version)
            elif self.backups:
                self.excused.add(version)
        self.stored = now
        return report.indexed if report else 0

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

    @invariant()
    def each_target_has_each_alert_once(self):
        due, most = (Counter(v[:2] for v in of) for of in (self.due, self.due | self.excused))
        records = outboxes(open_files(self.store))
        assert len(records) == 2
        for outbox in records:
            out = Path(outbox.state.name)
            alerts = list(map(json.loads, out.read_text().splitlines() if out.exists() else []))
            alerts += [outbox.load(name).alert for name in outbox.waiting()]
            had = Counter((re.split(r"/media[-\d]*/", a["source"])[1], a["query"]) for a in alerts)
            assert due <= had <= most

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
    expected = {"moved", "pruned", "interrupted", "damaged", "restored", "merged", "copied"}
    assert set(+happened) == expected | {"replaced", "clashed", "overtaken", "delivered late"}
