import pytest

from tests.cluster.fixtures import *  # noqa: F403
from tests.faults.disk import unflushed


@pytest.fixture
def no_flushes():
    with unflushed():
        yield
