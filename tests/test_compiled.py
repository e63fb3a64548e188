import errno
import importlib.util
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from flow.numeric.compiled import on_compiling

KERNEL = """from flow.numeric.compiled import compiled
@compiled(fastmath=True)
def twice(x): return 2 * x"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Load a kernel as a new process would, call it, and say whether it had to be compiled."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "kernel.py").write_text(KERNEL)
    spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")

    def call():
        module, notices = importlib.util.module_from_spec(spec), []
        monkeypatch.setitem(sys.modules, "kernel", module)
        spec.loader.exec_module(module)
        with on_compiling(lambda: notices.append("compiling")):
            assert module.twice(21) == 42
        return notices == ["compiling"]

    return call


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"\x80\x05junk"])
def test_a_damaged_cache_is_made_again(run, tmp_path, ending, content):
    assert run() and not run()
    (cached,) = tmp_path.rglob(f"*.{ending}")
    cached.write_bytes(content)
    assert run() and not run()


def test_a_full_disk_only_costs_time(run, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert run() and run()
