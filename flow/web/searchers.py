"""Search on several cores. Much of a search is Python, so threads alone would take turns.

Run as a module, this is one helper process: it answers the server that started it, through its
standard input and output, and ends when that server does.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from flow.config.search import SearchSettings
from flow.errors import GlyphflowError
from flow.search.engine import search
from flow.search.hits import Hit
from flow.store.snapshot import open_snapshot
from flow.web.latest import Latest

_GONE = (EOFError, OSError, ValueError, pickle.UnpicklingError)

_Helper = subprocess.Popen[bytes]


class Searchers:
    """Searches in the calling thread or, while another thread is doing so, in a helper process.

    Helpers only add speed: until one is ready, or if it dies, its work is done here.
    """

    def __init__(self, latest: Latest, settings: SearchSettings) -> None:
        self._latest, self._settings = latest, settings
        self._here = threading.Lock()
        self._idle: SimpleQueue[_Helper] = SimpleQueue()
        self._started: set[_Helper] = set()

    def start(self, helpers: int) -> None:
        """Begin to get ready, in the background."""
        threading.Thread(target=_warm_up, args=(self._latest, self._settings), daemon=True).start()
        for _ in range(helpers):
            self._add_helper()

    def stop(self) -> None:
        """End the helpers. They write nothing, so they need no warning."""
        for helper in list(self._started):
            self._dismiss(helper)

    def search(self, query: str, options: dict[str, Any]) -> list[Hit]:
        """Blocks. `options` are those of `engine.search`."""
        snapshot = self._latest.snapshot()
        is_alone = self._here.acquire(blocking=False)
        try:
            answer = None if is_alone else self._delegate(snapshot.manifest.history, query, options)
            if isinstance(answer, Exception):
                raise answer
            return search(snapshot, query, self._settings, **options) if answer is None else answer
        finally:
            if is_alone:
                self._here.release()

    def _delegate(self, *question: object) -> list[Hit] | Exception | None:
        try:
            helper = self._idle.get_nowait()
        except Empty:
            return None
        try:
            answer: list[Hit] | Exception = _exchange(helper, question)
        except _GONE:
            if self._dismiss(helper):
                self._add_helper()
            return None
        self._idle.put(helper)
        return answer

    def _add_helper(self) -> None:
        def greet(helper: _Helper) -> None:
            try:
                _exchange(helper, (url, self._settings))
                self._idle.put(helper)
            except _GONE:  # it cannot open the store, which may be in this process's memory
                self._dismiss(helper)

        url = self._latest.snapshot().url
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the server
            )
            self._started.add(helper)
            threading.Thread(target=greet, args=(helper,), daemon=True).start()

    def _dismiss(self, helper: _Helper) -> bool:
        """False if it has been dismissed already."""
        try:
            self._started.remove(helper)
        except KeyError:
            return False
        with suppress(OSError), helper:
            helper.kill()
        return True


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _exchange(helper: _Helper, message: object) -> Any:
    assert helper.stdin and helper.stdout
    _send(message, helper.stdin)
    return pickle.load(helper.stdout)


def _warm_up(latest: Latest, settings: SearchSettings) -> None:
    """Load the compiled code, so that the first visitor need not wait for it."""
    with suppress(GlyphflowError, OSError):  # a real search will report it
        search(latest.snapshot(), "1", settings, limit=1, min_score=0)


def _help(questions: IO[bytes], answers: IO[bytes]) -> None:
    url, settings = pickle.load(questions)
    latest = Latest(open_snapshot(url))
    _warm_up(latest, settings)
    with latest.following():
        _send("ready", answers)
        while True:
            history, query, options = pickle.load(questions)
            answer: list[Hit] | Exception
            try:
                answer = search(latest.matching(history), query, settings, **options)
            except (GlyphflowError, OSError) as error:
                answer = error
            _send(answer, answers)


if __name__ == "__main__":
    with suppress(EOFError, OSError, GlyphflowError), open(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # whatever a library prints must not land among the answers
        _help(sys.stdin.buffer, pipe)
