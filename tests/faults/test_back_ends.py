"""Of several writers exactly one creates an object, whatever the back end can do."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import fsspec
import pytest
from fsspec.implementations.local import LocalFileSystem

from flow.store.files import open_files
from tests.cluster.s3 import Fault
from tests.faults.changes import add, assert_sound, seen


class Slow(LocalFileSystem):
    """As SFTP and most others: fsspec looks whether a file exists, and then writes it."""

    protocol = "slow"

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("slow://"))

    def exists(self, path, **options):
        found = super().exists(path, **options)
        time.sleep(0.03)
        return found


fsspec.register_implementation("slow", Slow, clobber=True)


@pytest.fixture(params=["check-then-write", "s3-without-conditions"])
def store(request, s3, tmp_path, monkeypatch):
    if request.param == "check-then-write":
        (tmp_path / "manifests").mkdir()
        return f"slow://{tmp_path}"
    monkeypatch.setattr(s3, "ignores_conditions", True)
    return s3.bucket()


def test_one_of_several_writers_creates_an_object(store):
    start = Barrier(4)

    def create(number):
        files = open_files(store)
        start.wait()
        return files.create("manifests/one", bytes([number]))

    with ThreadPoolExecutor(4) as pool:
        won = list(pool.map(create, range(4)))
    assert sum(won) == 1
    assert open_files(store).read("manifests/one") == bytes([won.index(True)])
    assert open_files(store).names("manifests") == ["one"]


def test_the_claim_of_a_dead_writer_expires(store, monkeypatch):
    monkeypatch.setattr("flow.store.files.remote._CLAIM_SECONDS", 0.5)
    files = open_files(store)
    files.write("manifests/.tmp-one-dead", b"")
    assert files.create("manifests/one", b"mine")
    assert files.read("manifests/one") == b"mine"


@pytest.mark.parametrize("status", [409, 412])
def test_a_lost_race_on_s3_is_tried_again(s3, status):
    store, refused = s3.bucket(), set()

    def rule(call):
        is_commit = call.writes and call.path.endswith(".json") and "/manifests/0" in call.path
        if is_commit and call not in refused:
            refused.add(call)
            return Fault(status)
        return None

    with s3.failing(rule):
        add(store, a="apple")
    assert len(refused) == 2 and seen(store) == {"a": "apple"}
    assert_sound(store)
