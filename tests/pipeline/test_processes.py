import subprocess
import sys

import psutil
import pytest

from flow.errors import UsageError
from flow.pipeline.workers.processes import Crashed, Hung, Pool, head_start
from flow.pipeline.workers.resources import default_workers


@pytest.fixture
def pool():
    pool = Pool()
    yield pool
    pool.close()


def call(pool, *arguments, **options):
    with pool.borrow() as child:
        return child.call(*arguments, **options)


def test_a_process_outlasts_errors_and_is_replaced_after_a_crash(pool):
    first = call(pool, "os:getpid")
    with pytest.raises(UsageError, match="not an interval"):
        call(pool, "flow.pipeline.schedule:every", "soon")
    assert call(pool, "os:getpid") == first
    with pytest.raises(Crashed, match="ValueError") as fault:
        call(pool, "builtins:exec", "import os; os.write(2, b'last words'); int('x')")
    assert fault.value.log.startswith(b"last wordsTraceback")
    with pytest.raises(Crashed):
        call(pool, "os:_exit", 1)
    assert call(pool, "os:getpid") != first


@pytest.mark.parametrize(
    ("hang", "is_busy"), [("import time; time.sleep(600)", False), ("while True: pass", True)]
)
def test_a_process_that_hangs_is_ended_and_says_where(pool, hang, is_busy):
    pid = call(pool, "os:getpid")
    with pytest.raises(Hung, match="hang_seconds") as fault:
        call(pool, "builtins:exec", hang, patience=0.2)
    assert not psutil.pid_exists(pid)
    assert fault.value.was_busy == is_busy and b'File "<string>", line 1' in fault.value.log


@pytest.mark.skipif(sys.platform != "linux", reason="counts CPUs by their affinity")
@pytest.mark.parametrize(("cpus", "started"), [({0}, 0), ({0, 1}, 1)])
def test_a_head_start_that_is_not_needed_leaves_no_process(cpus, started, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: cpus)
    before = set(psutil.Process().children())
    with head_start():
        assert len(set(psutil.Process().children()) - before) == started
    assert set(psutil.Process().children()) <= before


def test_a_pool_takes_over_the_process_that_had_a_head_start(pool, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    with head_start():
        pool.grow(1, "os:getpid")
    assert call(pool, "builtins:eval", "'onnxruntime' in __import__('sys').modules")


def test_the_first_process_to_be_idle_goes_ahead_and_is_kept_for_its_work(pool):
    has_gone = "builtins:eval", "'colorsys' in __import__('sys').modules"
    with pool.borrow(), pool.borrow() as first:
        pool.send_ahead("builtins:__import__", "colorsys")
    with pool.borrow(wants_forerunner=True) as child:
        assert child is first and child.call(*has_gone)
    assert not call(pool, *has_gone)


def test_a_busy_process_dies_with_its_supervisor():
    # The child itself kills the supervisor, and then holds the interpreter's lock for ever.
    script = """
import os
from flow.pipeline.workers.processes import Pool
with Pool().borrow() as child:
    print(child.call('os:getpid'), flush=True)
    child.call('builtins:exec', f'import os; os.kill({os.getpid()}, 9); sum(range(10**15))')
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert done.returncode == -9
    for _ in range(600):
        try:
            if psutil.Process(int(done.stdout)).status() == psutil.STATUS_ZOMBIE:
                return
            psutil.Process(int(done.stdout)).wait(0.1)
        except psutil.TimeoutExpired:
            continue
        except psutil.NoSuchProcess:
            return
    psutil.Process(int(done.stdout)).kill()
    pytest.fail("the worker process was left running")


@pytest.mark.parametrize(("cpus", "memory", "workers"), [(8, 2**35, 4), (8, 2**30, 1), (1, 0, 1)])
def test_workers_are_as_many_as_cpus_and_memory_allow(cpus, memory, workers, monkeypatch):
    monkeypatch.setattr("dask.system.cpu_count", lambda: cpus)
    monkeypatch.setattr("distributed.system.memory_limit", lambda: memory)
    assert default_workers(threads=2) == workers
