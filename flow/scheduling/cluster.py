"""The edge to Dask: a client of the user's scheduler, or of a cluster inside this process."""

import importlib.util
import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
import distributed.core
from distributed import Client, Future, KilledWorker, LocalCluster, Security

from flow.config.run import RunSettings
from flow.errors import ConfigError, GlyphflowError
from flow.scheduling.calls import Refused
from flow.scheduling.quiet import quiet

_LOOPBACK = "127.0.0.1"  # without a host, Dask looks for the route to a public address
_DASHBOARD_PORT = 8787  # Dask's usual one; if it is taken, Dask finds another
_CLOSE_SECONDS = 5
_BUSY_SECONDS = 60  # how much longer a scheduler may take to answer than to accept
_LOCAL_CONFIG: dict[str, Any] = {
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,  # a suspended laptop has lost no worker
    "distributed.scheduler.idle-timeout": None,
    # There is one worker, so there is nothing to place, to steal or to replicate.
    "distributed.scheduler.worker-saturation": "inf",
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,  # it would sample threads that only wait
    "distributed.admin.tick.interval": "1s",
}
_UNWATCHED_CONFIG: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],  # Dask opens the port even with no dashboard
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.disk": False,
}


class ClusterError(GlyphflowError):
    """The scheduler cannot be reached, or has no workers."""


class _GivenUp(ClusterError):
    """More workers have died under a task than the scheduler allows."""


def cluster_name(run: RunSettings) -> str:
    """What messages call the cluster."""
    return run.scheduler or "the local cluster"


def lost_connection(run: RunSettings) -> ClusterError:
    """The error for a client that is no longer running, or a future that was cancelled."""
    return ClusterError(
        f"{cluster_name(run)}: lost the connection to the scheduler; run the command again"
    )


def result_of(future: Future, run: RunSettings, timeout: float | None = None) -> Any:
    """A task's result. Its own errors pass, as does TimeoutError; Dask's are put in our words."""
    try:
        return future.result(timeout)
    except KilledWorker as error:
        raise _GivenUp(f"worker {error.last_worker.address} died, and others before") from None
    except ImportError as error:
        why = f"it cannot import Glyphflow ({error}); install the same version everywhere"
        raise Refused(f"a worker of {cluster_name(run)} is refused: {why}") from None
    except Exception as error:
        is_late = isinstance(error, TimeoutError) and future.client.status == "running"
        if future.status == "error" or is_late:
            raise
        raise lost_connection(run) from None


def outlasting_result(future: Future, run: RunSettings, timeout: float | None = None) -> Any:
    """As `result_of`, but a task that Dask gives up after a few workers' deaths is begun again.

    Dask's limit is a setting of the scheduler, which may be somebody else's. Tasks keep their own.
    """
    while True:
        try:
            return result_of(future, run, timeout)
        except _GivenUp:
            client, deadline = future.client, time.monotonic() + _BUSY_SECONDS
            # Client.retry fails if the task to blame is one for which the client has no future.
            with suppress(OSError):
                client.sync(client.scheduler.retry, keys=[future.key])
            while future.status == "error" and time.monotonic() < deadline:
                time.sleep(0.01)


def worker_threads(client: Client, run: RunSettings) -> dict[str, int]:
    """The threads of each worker that the cluster has now."""
    if client.status == "running":
        with suppress(OSError, RuntimeError):
            return dict(client.nthreads(callback_timeout=run.connect_seconds + _BUSY_SECONDS))
    raise lost_connection(run)


@contextmanager
def connect(run: RunSettings, local_threads: int = 1) -> Iterator[Client]:
    """A client of `run.scheduler`; without one, of a local cluster with so many threads."""
    with quiet(), ExitStack() as held:
        held.callback(_forget_nodes)
        if run.scheduler:
            options = {"security": _security(run), "address": _address(run)}
        else:
            cluster = _local_cluster(local_threads, run.dashboard)
            held.callback(_close, cluster)
            options = {"address": cluster}
        try:
            client = Client(
                **options, timeout=run.connect_seconds, set_as_default=False, name="glyphflow"
            )
        except Exception as error:  # OSError, ssl's errors, and several for a malformed address
            why = re.sub(r"in <.*?>: ", "", str(error.__cause__ or error))
            raise _no_connection(run, why) from None
        held.callback(_close, client)
        yield client


def _address(run: RunSettings) -> str:
    """The scheduler's address, from the setting or from the scheduler file that it names.

    A scheduler that is starting may not have written its file yet. Dask would wait for ever.
    """
    if "://" in run.scheduler or (":" in run.scheduler and not os.path.exists(run.scheduler)):
        return run.scheduler
    deadline = time.monotonic() + run.connect_seconds
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(Path(run.scheduler).read_bytes())["address"])
        time.sleep(0.05)
    raise _no_connection(run, "this is neither an address nor a scheduler file")


def _no_connection(run: RunSettings, why: str) -> ClusterError:
    why = why or f"no answer within {run.connect_seconds:g} s (run.connect_seconds)"
    return ClusterError(f"{cluster_name(run)}: cannot connect to a Dask scheduler: {why}")


def _local_cluster(threads: int, dashboard: bool) -> LocalCluster:
    """Start one worker in this process. Its threads only wait for the child processes."""
    if dashboard and not importlib.util.find_spec("bokeh"):
        raise ConfigError("the dashboard needs Bokeh: install Glyphflow's `dashboard` extra")
    with dask.config.set(_LOCAL_CONFIG | ({} if dashboard else _UNWATCHED_CONFIG)):
        return LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            memory_limit=0,
            host=_LOOPBACK,
            protocol="tcp",
            security=Security(require_encryption=False),
            dashboard_address=f"{_LOOPBACK}:{_DASHBOARD_PORT}" if dashboard else None,
            silence_logs=False,
        )


def _close(node: Client | LocalCluster) -> None:
    with suppress(Exception):  # the outcome is settled, whatever happens here
        node.close(timeout=_CLOSE_SECONDS)


def _forget_nodes() -> None:
    """Clear Dask's caches of its nodes' methods, which leak 200 kB or more in each run."""
    for member in vars(distributed.core).values():
        if hasattr(member, "cache_clear"):
            member.cache_clear()


def _security(run: RunSettings) -> Security:
    """The `run.tls_*` settings, over whatever Dask's own configuration says."""
    names = {
        "tls_ca_file": "tls_ca_file",
        "tls_cert": "tls_client_cert",
        "tls_key": "tls_client_key",
    }
    given = {}
    for setting, name in names.items():
        if path := os.path.expanduser(getattr(run, setting)):
            if not os.path.isfile(path):
                raise ConfigError(f"run.{setting}: {path}: no such file")
            given[name] = path
    return Security(require_encryption=True, **given) if given else Security()
