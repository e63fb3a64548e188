import errno
import importlib.util
import subprocess
import sys
from types import ModuleType

import pytest
from numba.core.caching import IndexDataCacheFile

from flow.numeric.compiled import on_compiling

KERNEL = """from flow.numeric.compiled import compiled
@compiled(fastmath=True)
def twice(x): return 2 * x"""
PARTS = """import numpy
from flow.numeric.compiled import compiled
STEP, TABLE, ATTRIBUTE = {step}, numpy.array([{table}]), {attribute}
@compiled
def inner(): return {inner}"""
USER = """import parts
from flow.numeric.compiled import compiled
from parts import STEP, TABLE, inner
@compiled
def total(): return STEP + TABLE[0] + inner() + parts.ATTRIBUTE"""
QUICK = """import sys, numpy
from flow.numeric.compiled import compiled
@compiled
def largest(x): return x.max()
print(largest(numpy.arange(3)), "numba.np.arraymath" in sys.modules)"""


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


def test_changes_to_what_a_kernel_imports_are_compiled_in(tmp_path, monkeypatch):
    def call(step=1, table=2, inner=3, attribute=4):
        (tmp_path / "parts.py").write_text(PARTS.format(**locals()))
        for name in ("parts", "user"):
            monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
            path = tmp_path / f"{name}.py"
            exec(compile(path.read_text(), path, "exec"), vars(module))
        notices = []
        with on_compiling(lambda: notices.append("compiling")):
            return module.total(), bool(notices)

    (tmp_path / "user.py").write_text(USER)
    assert [call(), call()] == [(10, True), (10, False)]
    for name, value in {"step": 11, "table": 12, "inner": 13, "attribute": 14}.items():
        assert call(**{name: value}) == (20, True), name


def test_a_cached_kernel_runs_without_the_compiler(tmp_path):
    (tmp_path / "quick.py").write_text(QUICK)
    command = [sys.executable, "-c", "import quick"]
    runs = [subprocess.run(command, cwd=tmp_path, capture_output=True, text=True) for _ in "12"]
    assert [(run.stdout, run.stderr) for run in runs] == [("2 True\n", ""), ("2 False\n", "")]
