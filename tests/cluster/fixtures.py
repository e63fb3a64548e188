"""Fixtures that the tests of clusters and those of faults share."""

import pytest

from tests.cluster.gate import serve_gate
from tests.cluster.processes import Processes
from tests.cluster.s3 import serve_s3
from tests.cluster.small_archive import small_archive

__all__ = ["archive", "gate", "gate_server", "processes", "s3", "scheduler"]


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    return small_archive(tmp_path_factory.getbasetemp() / "small-archive")


@pytest.fixture(scope="module")
def s3():
    with serve_s3() as server:
        yield server


@pytest.fixture(scope="module")
def gate_server(tmp_path_factory, archive):
    with serve_gate(tmp_path_factory.getbasetemp()) as server:
        yield server


@pytest.fixture
def gate(gate_server):
    gate_server.reset()
    yield gate_server
    gate_server.release()


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path / "processes") as started:
        yield started


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory, gate_server, s3):
    """A scheduler with one worker, which knows the gate and S3. Tests must leave both alive."""
    with Processes(tmp_path_factory.mktemp("cluster")) as started:
        scheduler = started.scheduler()
        scheduler.worker = started.worker(scheduler)
        yield scheduler
