"""Real `dask scheduler`, `dask worker` and `glyphflow` processes, on loopback only."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from distributed import Client

from tests.cluster.gate import PATIENCE

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


def wait_until(condition):
    """Poll for something that is bound to happen, and return it."""
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def wait_until_idle(scheduler):
    """A task that is under way outlives the run that submitted it."""

    def busy(dask_worker):
        return len(dask_worker.state.tasks)

    with Client(scheduler.address, set_as_default=False) as client:
        wait_until(lambda: not any(client.run(busy).values()))


def is_gone(process):
    """For a psutil.Process, which nobody may have reaped."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Process(subprocess.Popen):
    """A process whose output goes to a file."""

    def __init__(self, command, log, environment=None):
        self.log = log
        # The commands of the Python that runs the tests, whether or not its venv is active.
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        with log.open("wb") as output:
            super().__init__(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=log.parent,
                env={**os.environ, "PATH": path, **(environment or {})},
            )

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for(self, text):
        """Wait until it has printed this."""
        wait_until(lambda: text in self.output or self.poll() is not None)
        assert text in self.output, self.output

    def expect(self, status):
        """Wait for its end, and return its output."""
        assert self.wait(PATIENCE) == status, self.output
        return self.output

    def family(self):
        """It and its descendants, as psutil processes."""
        with suppress(psutil.NoSuchProcess):
            if self.poll() is None:
                return [(own := psutil.Process(self.pid)), *own.children(recursive=True)]
        return []

    def end(self):
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.wait()


class Processes:
    """Starts processes, and ends them all when it is left."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self._folder, self._started = folder, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self._started):
            process.end()

    def start(self, *command, environment=None):
        scratch = {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        log = self._folder / f"{len(self._started)}.log"
        self._started.append(Process(command, log, scratch | (environment or {})))
        return self._started[-1]

    def scheduler(self, command=("dask", "scheduler"), environment=None):
        """A scheduler that is listening, with its `address` and its scheduler `file`."""
        file = self._folder / f"scheduler-{len(self._started)}.json"
        options = (*LOOPBACK, "--port", 0, "--scheduler-file", file)
        process = self.start(*command, *options, environment=environment)

        def address():
            assert process.poll() is None, process.output
            with suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]
            return None

        process.address, process.file = wait_until(address), file
        return process

    def worker(self, scheduler, command=None, environment=None):
        """A worker that has joined. Unless `command` asks for one, no nanny restarts it."""
        command = command or ("dask", "worker", scheduler.address, "--nthreads", 1, "--no-nanny")
        process = self.start(*command, *LOOPBACK, environment=environment)
        process.wait_for("Registered to")
        return process
