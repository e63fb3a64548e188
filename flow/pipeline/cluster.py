"""The edge to Dask: a local cluster or a scheduler's, behind ordinary futures."""

import asyncio
import itertools
import logging
import operator
import os
import pickle
import re
import threading
import warnings
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import AsyncExitStack, contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

import dask
from dask.task_spec import Task
from distributed import Client, KilledWorker, Scheduler, Security, Worker, core

from flow.config.run import RunSettings
from flow.errors import ConfigError, GlyphflowError
from flow.pipeline.job import Job, code_digest
from flow.pipeline.tasks import Refused
from flow.pipeline.workers.processes import Crashed

_LOOPBACK = "127.0.0.1"  # without a host, Dask looks for the route to a public address
_CLOSE_SECONDS = 5
_LOCAL_CONFIG: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,  # a suspended laptop has lost no worker
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.worker-saturation": "inf",  # the run bounds what it submits
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.disk": False,
}


class ClusterError(GlyphflowError):
    """The scheduler cannot be reached, or has no workers."""


class Cluster:
    """A Dask client on a thread of its own, so that the caller may have an event loop or none."""

    def __init__(self, job: Job, loop: asyncio.AbstractEventLoop) -> None:
        self._job, self._loop = job, loop
        self._client: Client
        self._numbers = itertools.count()
        self._resources = AsyncExitStack()
        self.name = job.settings.run.scheduler or "the local cluster"

    def submit(
        self, task: Callable[..., Any], *arguments: Any, urgent: bool = False, worker: str = ""
    ) -> Future[Any]:
        """Run `task(job, *arguments)`. Tasks start in order, urgent ones first."""
        number = next(self._numbers)
        options = {
            "key": f"{task.__name__}-{self._job.name}-{number}",
            "priority": 1 if urgent else -number,
            **({"workers": [worker], "allow_other_workers": True} if worker else {}),
        }
        return self._start(self._run(pickle.dumps((task, self._job, arguments)), options))

    def workers(self) -> dict[str, int]:
        """The threads of each worker that the cluster has now."""
        return self._start(self._workers()).result()

    def _start(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    async def _workers(self) -> dict[str, int]:
        try:
            patience = self._job.settings.run.connect_seconds + 60  # a busy scheduler is slow
            self._check_connected()
            return dict(await asyncio.wait_for(self._client.nthreads(), patience))
        except OSError:
            raise self._lost() from None

    async def _run(self, payload: bytes, options: dict[str, Any]) -> Any:
        self._check_connected()
        # By name, so that the scheduler needs no Glyphflow and a worker without it can say so.
        entry = Task(None, resolve_name, "flow.pipeline.tasks:perform")
        future = self._client.submit(operator.call, entry, code_digest(), payload, **options)
        try:
            return await future
        except KilledWorker as error:
            raise Crashed(f"worker {error.last_worker.address} died, and others before") from None
        except ImportError as error:
            why = f"it cannot import Glyphflow ({error}); install the same version everywhere"
            raise Refused(f"a worker of {self.name} is refused: {why}") from None
        except Exception:
            if future.status != "error":
                raise self._lost() from None
            raise
        finally:
            future.release()

    def _check_connected(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"{self.name}: lost the connection to the scheduler; "
            "run the command again to go on from where it stopped"
        )

    async def _open(self, local_threads: int) -> None:
        run = self._job.settings.run
        if run.scheduler:
            security = _security(run)
            is_file = "://" not in run.scheduler and (
                os.path.exists(run.scheduler) or ":" not in run.scheduler
            )
            place = {"scheduler_file" if is_file else "address": run.scheduler}
        else:
            security = Security(require_encryption=False)
            place = {"address": await self._open_local(local_threads, security)}
        try:
            self._client = Client(
                **place,
                security=security,
                timeout=run.connect_seconds,
                asynchronous=True,
                set_as_default=False,
                name="glyphflow",
            )
            self._resources.push_async_callback(self._client.close)
            await asyncio.wait_for(self._client, run.connect_seconds + 1)
        except Exception as error:  # OSError, ssl's errors, and several for a malformed address
            why = re.sub(r"in <.*?>: ", "", str(error.__cause__ or error))
            why = why or f"no answer within {run.connect_seconds:g} s (run.connect_seconds)"
            raise ClusterError(f"{self.name}: cannot connect to a Dask scheduler: {why}") from None

    async def _open_local(self, threads: int, security: Security) -> str:
        common: dict[str, Any] = {
            "host": _LOOPBACK,
            "protocol": "tcp",
            "security": security,
            "dashboard": False,
        }
        with dask.config.set(_LOCAL_CONFIG):
            scheduler = await _Scheduler(port=0, **common)
            self._resources.push_async_callback(scheduler.close)
            worker = await _Worker(scheduler.address, nthreads=threads, memory_limit=0, **common)
            self._resources.push_async_callback(worker.close, executor_wait=False)
        return str(scheduler.address)

    async def _close(self) -> None:
        with suppress(Exception):  # the run's outcome is settled, whatever happens here
            await asyncio.wait_for(self._resources.aclose(), _CLOSE_SECONDS)
        # This cache of Dask's would keep every closed node alive, for as long as `watch` runs.
        with suppress(AttributeError):
            core._expects_comm.cache_clear()


class _NoHttp:
    """Dask opens an HTTP port on every node, even with no dashboard."""

    def start_http_server(self, *_: object, **__: object) -> None:
        """Open none."""


class _Scheduler(_NoHttp, Scheduler):
    pass


class _Worker(_NoHttp, Worker):
    pass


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


@contextmanager
def open_cluster(job: Job, local_threads: int) -> Iterator[Cluster]:
    """Connect to the job's scheduler, or else start a local cluster with so many threads."""
    started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()

    async def keep_loop() -> None:
        stop = asyncio.Event()
        started.set_result((asyncio.get_running_loop(), stop))
        await stop.wait()

    thread = threading.Thread(target=lambda: asyncio.run(keep_loop()), daemon=True, name="dask")
    thread.start()
    loop, stop = started.result()
    cluster = Cluster(job, loop)
    with _quiet():
        try:
            cluster._start(cluster._open(local_threads)).result()
            yield cluster
        finally:
            cluster._start(cluster._close()).result()
            loop.call_soon_threadsafe(stop.set)
            thread.join(_CLOSE_SECONDS)


@contextmanager
def _quiet() -> Iterator[None]:
    """Whatever matters reaches the caller as an error. Dask's log would say it again, at length."""
    levels = {
        logger: logger.level
        for name in {"distributed", "tornado", "asyncio", *logging.root.manager.loggerDict}
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio")
        for logger in [logging.getLogger(name)]
    }
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
