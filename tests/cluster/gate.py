"""See what the processes of a run read and write, and stop one at an exact point.

The other half is site/sitecustomize.py. The product has no part in this.
"""

import json
import os
import socketserver
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from flow.store.files import open_files
from flow.store.runs.parts import read_part

PATIENCE = 120
"""Seconds after which a wait is a failure. No test that passes waits for it."""


class Touch(NamedTuple):
    """What a process is about to do: "read" a file, or give one its name by "rename" or "link"."""

    pid: int
    verb: str
    path: Path

    @property
    def reads_media(self):
        return self.verb == "read" and self.path.suffix in (".png", ".mp4")


class Gate(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), None)
        self._turn, self._released = threading.Lock(), threading.Event()
        self.reset()

    def reset(self):
        """Let everybody go, and forget all that was seen."""
        self.release()
        self.touches = []
        self.pieces = []
        """Of every part that was stored."""

    def release(self):
        """Let those that are stopped go on, and stop no more."""
        self.rule = lambda _: False
        """Called with each Touch in turn. If it returns True, the process stands still."""
        released, self._released = self._released, threading.Event()
        released.set()

    def stop_at(self, matches):
        """Stop the first process whose Touch matches. Returns a future of that Touch."""
        stopped = Future()

        def rule(touch):
            if is_it := not stopped.done() and matches(touch):
                stopped.set_result(touch)
            return is_it

        self.rule = rule
        return stopped

    def finish_request(self, request, _address):
        with request.makefile("rb") as stream:
            if not (line := stream.readline()):
                return
        pid, verb, path, origin = json.loads(line)
        touch = Touch(pid, verb, Path(path))
        with self._turn:
            released, stops = self._released, self.rule(touch)
            self.touches.append(touch)
            if touch.verb == "rename" and touch.path.suffix == ".part" and not stops:
                folder, name = os.path.split(origin)
                self.pieces += [piece for piece, _ in read_part(open_files(folder), name)]
        if stops:
            released.wait(PATIENCE)


@contextmanager
def serve_gate(root):
    """A gate for the files under `root`, for every Python that is started meanwhile."""
    with Gate() as gate, pytest.MonkeyPatch.context() as patch:
        threading.Thread(target=gate.serve_forever, args=(0.02,), daemon=True).start()
        patch.setenv("GATE_PORT", str(gate.server_address[1]))
        patch.setenv("GATE_ROOT", str(root))
        patch.setenv("PYTHONPATH", str(Path(__file__).with_name("site")), prepend=os.pathsep)
        try:
            yield gate
        finally:
            gate.release()
            gate.shutdown()
