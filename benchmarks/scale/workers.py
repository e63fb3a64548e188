"""A file of queries: in one process, and on one and on two Dask workers."""

from pathlib import Path

from distributed import LocalCluster

from benchmarks.commands import glyphflow

_WARM_UP = 12


def seconds_on_workers(store: Path, queries: list[str], work: Path) -> list[str]:
    """The wall times of the whole command, and the speed-up. Each cluster has just been started."""
    (listed := work / "queries.txt").write_text("\n".join(queries))
    (first := work / "first-queries.txt").write_text(
        "\n".join(f"warm up {n}" for n in range(_WARM_UP))
    )
    command = ["search", "--store", store, "--json", "--queries"]
    here, expected = glyphflow(*command, listed)
    seconds = []
    for workers in (1, 2):
        with LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster:
            scheduler = ["--scheduler", cluster.scheduler_address]
            glyphflow(*command, first, *scheduler)
            took, hits = glyphflow(*command, listed, *scheduler)
        if hits != expected:
            raise SystemExit(f"the hits of {workers} workers are not those of a local search")
        seconds.append(took)
    return [*(f"{each:.1f}" for each in (here, *seconds)), f"{seconds[0] / seconds[1]:.2f}x"]
