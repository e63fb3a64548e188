"""How many child processes a machine can bear."""

_PROCESS_BYTES = 600 * 2**20


def default_workers(threads: int) -> int:
    """One for each `threads` CPUs, as far as memory allows. Dask knows a container's limits."""
    from dask.system import cpu_count
    from distributed.system import memory_limit

    return max(1, min(cpu_count() // threads, memory_limit() // _PROCESS_BYTES))
