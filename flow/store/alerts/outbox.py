"""What a store keeps for each target of alerts: its saved queries, and how far each alert has got.

An alert is an object of its own. It is written to its next folder before it leaves the last, so a
run may be killed anywhere. Only a digest of a target's URL is stored, for that may hold a secret.
"""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

from flow.models.recipe import digest
from flow.store.files import Files, fresh_name

Alert = dict[str, Any]
"""A hit's fields, and its `id`."""

_TARGETS = "alerts/targets"
_SENT_SECONDS = 30 * 24 * 3600  # for as long as a killed run can resume, and raise an alert again
_Record = TypeVar("_Record")


@dataclass(frozen=True)
class TargetState:
    """What a target is called, and how its last delivery went."""

    name: str = "a target that has not run since the upgrade"
    """A file's path, or a URL's scheme and host."""
    trouble: str = ""
    """Why its alerts wait."""
    not_before: float = 0.0
    """The time until which it has asked to be left alone, in seconds since the epoch."""


@dataclass(frozen=True)
class SavedQueries:
    """A file of queries, as the last run that named it has read it."""

    path: str
    queries: list[str]
    search: dict[str, Any] = field(default_factory=dict)
    """The `[search]` settings that differ from their defaults."""


@dataclass(frozen=True)
class Kept:
    """An alert that has not been delivered."""

    alert: Alert
    failures: int = 0
    """How often the target has answered it with an error."""
    error: str = ""
    """Why it was set aside."""


class Outbox:
    """The record of one target. Any run may add alerts to it."""

    def __init__(self, files: Files, key: str) -> None:
        self.files, self.key, self.folder = files, key, f"{_TARGETS}/{key}"

    @property
    def state(self) -> TargetState:
        """The stored state, or a blank one."""
        return self._read(TargetState, "target.json") or TargetState()

    def update(self, **changes: Any) -> None:
        """Change some fields of the state."""
        if (state := replace(before := self.state, **changes)) != before:
            self._write("target.json", state)

    def saved_queries(self) -> dict[str, SavedQueries | None]:
        """Each file of queries by its object's name; None for one that is damaged."""
        return {name: self._read(SavedQueries, name) for name in self._names("queries")}

    def query_files(self) -> list[str]:
        """The paths from which the saved queries were read."""
        return sorted(saved.path for saved in self.saved_queries().values() if saved)

    def save_queries(self, saved: SavedQueries) -> None:
        """Have every later run look for these queries."""
        if self._read(SavedQueries, name := _queries_name(saved.path)) != saved:
            self._write(name, saved)

    def drop_queries(self, path: str) -> None:
        """Stop looking for the queries of one file."""
        self._remove(_queries_name(path))

    def put(self, alerts: Iterable[Alert]) -> None:
        """Store the alerts that this target has not had before."""
        known = set(map(_id_in, self.waiting() + self.refused()))
        for alert in alerts:
            if alert["id"] not in known and not self._is_sent(alert["id"]):
                known.add(alert["id"])
                self._write(_waiting_name(alert["id"]), Kept(alert))

    def waiting(self) -> list[str]:
        """The names of the alerts that wait, oldest first."""
        return self._names("waiting")

    def count_waiting(self) -> int:
        """How many alerts wait. Two writers may each have stored the same one."""
        return len(set(map(_id_in, self.waiting())))

    def refused(self) -> list[str]:
        """The names of the alerts that are set aside."""
        return self._names("refused")

    def load(self, name: str) -> Kept | None:
        """A waiting or refused alert; None if it has gone. A damaged one has only an `error`."""
        if (data := self.files.read(f"{self.folder}/{name}")) is None:
            return None
        with suppress(ValueError, TypeError, KeyError):
            if (kept := Kept(**json.loads(data))).alert["id"] == _id_in(name):
                return kept
        return Kept({}, error="damaged in the store")

    def is_done(self, name: str) -> bool:
        """Whether a waiting alert was delivered after all, in which case it is removed."""
        if is_sent := self._is_sent(_id_in(name)):
            self._remove(name)
        return is_sent

    def note_sent(self, name: str) -> None:
        """Record that a waiting alert has arrived."""
        self.files.write(f"{self.folder}/sent/{_id_in(name)}", b"")
        self._remove(name)

    def note_failure(self, name: str, kept: Kept) -> None:
        """Count one more error against a waiting alert."""
        self._write(name, replace(kept, failures=kept.failures + 1))

    def set_aside(self, name: str, kept: Kept) -> None:
        """Take a waiting alert out of the queue, until `retry`."""
        self._write(f"refused/{_id_in(name)}.json", kept)
        self._remove(name)

    def retry(self) -> int:
        """Put the refused alerts back in the queue, end any pause, and count those alerts."""
        count = 0
        for name in self.refused():
            if (kept := self.load(name)) and kept.alert:
                self._write(_waiting_name(_id_in(name)), Kept(kept.alert))
                count += 1
            self._remove(name)
        self.update(not_before=0.0)
        return count

    def forget_old(self) -> None:
        """Remove the notes of deliveries that no run can repeat any more."""
        oldest, notes = time.time() - _SENT_SECONDS, self.files.walk(f"{self.folder}/sent")
        self.files.remove_objects([note.name for note in notes if note.modified < oldest])

    def _is_sent(self, alert_id: str) -> bool:
        return self.files.read(f"{self.folder}/sent/{alert_id}") is not None

    def _names(self, folder: str) -> list[str]:
        names = self.files.names(f"{self.folder}/{folder}")
        return [f"{folder}/{name}" for name in names if not name.startswith(".")]

    def _read(self, kind: type[_Record], name: str) -> _Record | None:
        with suppress(ValueError, TypeError):
            return kind(**json.loads(self.files.read(f"{self.folder}/{name}") or b""))
        return None

    def _write(self, name: str, record: TargetState | SavedQueries | Kept) -> None:
        self.files.write(f"{self.folder}/{name}", json.dumps(asdict(record)).encode())

    def _remove(self, name: str) -> None:
        self.files.remove_objects([f"{self.folder}/{name}"])


def outboxes(files: Files) -> list[Outbox]:
    """The record of every target that the store knows."""
    return [Outbox(files, key) for key in files.names(_TARGETS) if not key.startswith(".")]


def _queries_name(path: str) -> str:
    return f"queries/{digest(path)}.json"


def _waiting_name(alert_id: str) -> str:
    return f"waiting/{fresh_name()}-{alert_id}.json"


def _id_in(name: str) -> str:
    return name.removesuffix(".json").rpartition("/")[2].rpartition("-")[2]
