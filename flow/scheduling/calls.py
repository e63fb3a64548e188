"""Calls as Dask tasks, which a scheduler can hold without having Glyphflow itself."""

import hashlib
import operator
import pickle
import socket
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from flow.errors import GlyphflowError
from flow.filesystems.passwords import adopt_passwords, known_passwords

if TYPE_CHECKING:
    from dask.task_spec import Task
    from dask.typing import Key

_ONLY_IN_CLIENTS = frozenset({"cli", "exports", "web"})


class Refused(GlyphflowError):
    """A worker would not give the results that the client's own code and models give."""


@cache
def code_digest() -> str:
    """A digest of the code that workers run. A version number would miss a stale checkout."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _ONLY_IN_CLIENTS:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def call(
    key: "Key", function: Callable[..., Any], *arguments: object, needs: Iterable["Key"] = ()
) -> "Task":
    """The task `function(*arguments, *results)`, with the results of the tasks that it needs."""
    from dask.task_spec import Task, TaskRef

    entry = Task(None, resolve_name, f"{__name__}:perform")
    payload = pickle.dumps((function, arguments, known_passwords()))
    return Task(key, operator.call, entry, code_digest(), payload, *map(TaskRef, needs))


def perform(code: str, payload: bytes, *results: object) -> Any:
    """The entry of every task. Other code might misread the payload, so that is checked first."""
    if code != code_digest():
        raise refusal(f"its Glyphflow code ({code_digest()}) is not the client's ({code})")
    function, arguments, passwords = pickle.loads(payload)
    adopt_passwords(passwords)
    return function(*arguments, *results)


def refusal(why: str) -> Refused:
    """The error by which this worker says that it is unfit."""
    from distributed import get_worker

    return Refused(
        f"worker {get_worker().address} on {socket.gethostname()} is refused: {why}; "
        "install the same version and models everywhere, and restart the workers"
    )
