import subprocess
import sys

import psutil
import pytest

from flow.errors import UsageError
from flow.pipeline.workers.processes import Crashed, Hung, Pool
from flow.pipeline.workers.resources import default_workers, usable_cpus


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
    with pytest.raises(Crashed, match="ValueError"):
        call(pool, "math:sqrt", -1)
    with pytest.raises(Crashed):
        call(pool, "os:_exit", 1)
    assert call(pool, "os:getpid") != first


def test_a_process_that_hangs_is_ended(pool):
    pid = call(pool, "os:getpid")
    with pytest.raises(Hung, match="hang_seconds"):
        call(pool, "time:sleep", 600, patience=0.2)
    assert not psutil.pid_exists(pid)


@pytest.mark.parametrize(
    "start", ["", "template.start(pool, 1, 'os:getpid')"], ids=["spawn", "fork"]
)
def test_a_busy_process_dies_with_its_supervisor(start):
    # The child itself kills the supervisor, and then holds the interpreter's lock for ever.
    script = f"""
import os
from flow.pipeline.forks import Template
from flow.pipeline.workers.processes import Pool
pool, template = Pool(), Template(1)
{start}
with pool.borrow() as child:
    print(child.call('os:getpid'), flush=True)
    child.call('builtins:exec', f'import os; os.kill({{os.getpid()}}, 9); sum(range(10**15))')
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


@pytest.mark.parametrize(
    ("membership", "limits", "cpus", "workers"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64, None),
        ("0::/job/step", {"job/cpu.max": "250000 100000"}, 3, None),
        ("0::/", {"cpu.max": "400000 100000", "memory.max": str(2**30)}, 4, 1),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 64, None),
        ("3:cpu:/a", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1, 1),
    ],
)
def test_container_limits_are_respected(membership, limits, cpus, workers, tmp_path, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    files = {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{k}": v for k, v in limits.items()}}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cpus(tmp_path) == cpus
    assert workers in (None, default_workers(1, tmp_path))
