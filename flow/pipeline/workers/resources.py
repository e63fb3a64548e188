"""The CPUs and memory that this process may really use. Imports nothing that starts threads."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

WORKER_ENVIRONMENT = {
    # Each library would otherwise start a thread for every CPU of the host, in every worker.
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    # Its uploader would use the network, from a thread that no fork survives.
    "ORT_DISABLE_TELEMETRY": "1",
}

_WORKER_BYTES = 600 * 2**20


def default_workers(threads: int, root: Path = Path("/")) -> int:
    """One worker for each `threads` CPUs, as far as memory allows."""
    return max(1, min(usable_cpus(root) // threads, usable_memory(root) // _WORKER_BYTES))


def usable_cpus(root: Path = Path("/")) -> int:
    """The least of the CPUs in the affinity mask and every cgroup's quota."""
    has_mask = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_mask else os.cpu_count() or 1]
    for group in _cgroups(root, "cpu"):
        old_style = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        if len(share := _numbers(group / "cpu.max") or old_style) == 2:
            limits.append(math.ceil(share[0] / share[1]))
    return min(limits)


def usable_memory(root: Path = Path("/")) -> int:
    """Bytes: the least of the machine's memory and every cgroup's limit."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _cgroups(root, "memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """This process's control groups and their parents: Slurm and systemd limit a parent."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                for group in (own, *own.parents):
                    yield root / "sys/fs/cgroup" / controllers / group


def _numbers(path: Path) -> list[int]:
    """No limit is written "max" or "-1", and gives no number."""
    try:
        return [int(word) for word in path.read_text().split() if word.isdecimal()]
    except OSError:
        return []
