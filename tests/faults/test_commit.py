"""Each change to a store, cut short at each of its writes."""

import itertools
import os
import shutil
from contextlib import suppress

import pytest

from flow.errors import StoreError
from tests.cluster.s3 import Fault
from tests.faults.changes import CHANGES, assert_sound, seen
from tests.faults.disk import Steps, failing, paused_at_writes

pytestmark = pytest.mark.usefixtures("no_flushes")


@pytest.fixture(params=CHANGES)
def change(request):
    return CHANGES[request.param]


@pytest.fixture
def original(change, tmp_path):
    change.prepare(tmp_path / "original")
    return tmp_path / "original"


def copied(store, name):
    copy = store.with_name(name)
    return shutil.copytree(store, copy, copy_function=_copy) if store.exists() else copy


def _copy(origin, copy):
    """Segments never change, so a link will do. Another thread may have just renamed the file."""
    with suppress(FileNotFoundError):
        (os.link if "/segments/" in origin else shutil.copyfile)(origin, copy)


def assert_recovers(store, change, where, must_be_done=False):
    """The store shows all of the change or none, and takes it again with no help."""
    allowed = [change.after] if must_be_done else [change.before, change.after]
    assert seen(store) in allowed, where
    change.make(store)
    assert_sound(store)
    assert seen(store) == change.after, where


def test_death_before_every_write(change, original):
    pauses = paused_at_writes(original, lambda: change.make(original))
    remains = [(where, copied(original, str(n))) for n, where in enumerate(pauses)]
    assert any(where.startswith("link manifests/") for where, _ in remains)
    for where, store in remains:
        assert_recovers(store, change, where, must_be_done=where == "end")


@pytest.mark.parametrize("stays_full", [False, True], ids=["one-error", "full-disk"])
def test_failure_of_every_write(change, original, stays_full):
    messages = []
    for step in itertools.count():
        store, is_done = copied(original, str(step)), False
        with failing(store, step, stays_full) as failed:
            try:
                change.make(store)
                is_done = True
            except StoreError as error:
                messages.append(str(error))
        if not failed:
            break
        assert_recovers(store, change, failed[0], is_done)
    cause = "No space left on device" if stays_full else "Input/output error"
    assert messages
    assert [m for m in messages if cause not in m or str(original.parent) not in m] == []


def gone_from(step, failed):
    """A rule for S3 that refuses one step, and every request after it."""
    steps = Steps()

    def rule(call):
        if failed or (call.writes and steps.number(call.method, call.path) == step):
            failed.append(call)
            return Fault(403)
        return None

    return rule


def test_s3_goes_away_at_every_write(s3):
    change = CHANGES["create"]
    for step in itertools.count():
        store, is_done, failed = s3.bucket(), False, []
        with s3.failing(gone_from(step, failed)), suppress(StoreError):
            change.make(store)
            is_done = True
        if not failed:
            break
        assert_recovers(store, change, failed[0], is_done)
    assert step > 2


def test_s3_fails_the_first_try_of_every_write(s3):
    """A commit whose answer is lost meets its own manifest when it is sent again."""
    change, store, tried = CHANGES["create"], s3.bucket(), set()

    def rule(call):
        is_first = call.writes and call not in tried
        tried.add(call)
        fault = Fault(500, after=True) if "/manifests/" in call.path else Fault(503)
        return fault if is_first else None

    with s3.failing(rule):
        change.make(store)
    assert seen(store) == change.after
    assert_sound(store)
