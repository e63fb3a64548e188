"""A second writer, or a reader, comes between any two writes of a first writer."""

import itertools
import shutil
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from flow.pipeline.upkeep.compact import compact
from flow.store.files import open_files
from flow.store.snapshot import open_snapshot
from flow.store.upkeep.garbage import collect_garbage
from tests.faults.changes import CHANGES, FILLED, add, assert_sound, seen, seen_in
from tests.faults.disk import Steps, before_writes, paused_at_writes

pytestmark = pytest.mark.usefixtures("no_flushes")


@pytest.mark.parametrize("name", ["replace", "prune", "compact"])
def test_searches_see_a_whole_generation(name, tmp_path):
    change, store = CHANGES[name], tmp_path / "store"
    change.prepare(store)
    early, views = open_snapshot(store), []  # it reads nothing until the change is over
    for _ in paused_at_writes(store, lambda: change.make(store)):
        views.append(seen(store))
    switch = views.index(change.after)
    assert views == [change.before] * switch + [change.after] * (len(views) - switch)
    assert seen_in(early) == change.before
    del early
    assert_sound(store)


def test_a_search_on_s3_outlives_compaction(s3):
    store = s3.bucket()
    CHANGES["compact"].prepare(store)
    early = open_snapshot(store)
    compact(store)
    assert len(open_snapshot(store).segments) == 1
    assert seen_in(early) == FILLED


def _add_and_collect(store):
    add(store, a="apricot", z="zinc")
    collect_garbage(open_files(store), 0)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("create", lambda store: add(store, z="zinc"), {"a": "apple", "z": "zinc"}),
        ("replace", _add_and_collect, CHANGES["replace"].after | {"a": "apricot", "z": "zinc"}),
        ("replace", CHANGES["compact"].make, CHANGES["replace"].after),
        ("compact", CHANGES["replace"].make, CHANGES["replace"].after),
        ("compact", CHANGES["prune"].make, CHANGES["prune"].after),
        ("compact", CHANGES["compact"].make, FILLED),
    ],
    ids=["create", "add", "add-compact", "compact-add", "compact-prune", "compact-compact"],
)
def test_both_writers_land(first, second, expected, tmp_path):
    (original := tmp_path / "original").mkdir()
    CHANGES[first].prepare(original)
    for step in itertools.count():
        store = shutil.copytree(original, tmp_path / str(step))
        if not interleave(store, CHANGES[first].make, second, step):
            break
        assert seen(store) == expected, step
        assert_sound(store)
    assert step > 2


def interleave(store, first, second, step):
    """Run all of `second` just before a step of `first`, if it has that many.

    A collector that is at work makes others wait a moment, so removals are not counted.
    """
    steps, ran = Steps(), []

    def intrude(verb, path):
        if not ran and verb in ("open", "rename", "link") and steps.number(verb, path) == step:
            ran.append(step)
            second(store)

    with before_writes(store, intrude):
        first(store)
    return bool(ran)


@pytest.mark.parametrize("on_s3", [False, True], ids=["folder", "s3"])
def test_writers_that_race_to_make_a_store_all_land(on_s3, s3, tmp_path):
    store, words = s3.bucket() if on_s3 else tmp_path / "store", ("one", "two", "three", "four")
    start = Barrier(len(words))

    def write(word):
        start.wait()
        add(store, **{word: word})

    with ThreadPoolExecutor(len(words)) as pool:
        list(pool.map(write, words))
    assert seen(store) == {word: word for word in words}
    assert_sound(store)
