"""Run saved queries on each new segment, and deliver their hits.

Hits are stored before their segment is published, and removed only after they are delivered. So a
run can be killed anywhere: the next one delivers what it finds.
"""

import hashlib
import json
import os
from collections.abc import Callable, Sequence

from flow.alerts.outbox import Outbox
from flow.alerts.targets import Alert, open_target
from flow.config import Settings
from flow.errors import QueryError, StoreError
from flow.media.sources import cause
from flow.pipeline.hooks import Delivery
from flow.search import engine
from flow.search.hits import Hit
from flow.search.query import parse
from flow.store.files import Location, open_files
from flow.store.manifest import SegmentEntry
from flow.store.snapshot import Snapshot
from flow.textfiles import read_lines

_NEARBY = 64  # pixels


class Alerts:
    """One run's alerts. Making them checks the queries and the target, and touches nothing."""

    def __init__(self, store: Location, settings: Settings) -> None:
        self._files, self._search = open_files(store), settings.search
        self._path = os.path.abspath(os.path.expanduser(settings.alerts.queries))
        self._queries = _checked(self._path, read_lines(self._path))
        self._target = open_target(settings.alerts)
        if self._target.key == self._path:
            raise QueryError(f"{self._path}: alerts cannot be appended to their own queries")
        self._outbox = Outbox(self._files, [self._path, self._target.key])
        self._delivery = Delivery()

    def examine(self, entry: SegmentEntry, warn: Callable[[str], None]) -> None:
        """Store the hits in the live sources of a segment that is about to be published."""
        snapshot, alerts = Snapshot(self._files).of_only(entry), list[Alert]()
        for query in self._queries:
            try:
                alerts += map(_alert, engine.search(snapshot, query, self._search, limit=0))
            except QueryError as error:  # such as a script that this store's models cannot read
                warn(f"{self._path}: no alerts for {query!r}: {error}")
        if alerts:
            self._outbox.put(list({alert["id"]: alert for alert in alerts}.values()))

    def deliver(self, is_last: bool) -> Delivery:
        """Send what waits. After a failure, only the run's last call tries again."""
        done = self._delivery
        if done.trouble and not is_last:
            return done
        done.waiting, done.trouble = 0, ""
        try:
            for name, alerts in self._outbox.pending():
                arrived = [] if done.trouble else self._send(alerts)
                self._outbox.note_sent(arrived)
                done.sent += len(arrived)
                done.waiting += len(alerts) - len(arrived)
                if len(arrived) == len(alerts):
                    self._outbox.remove(name)
        except StoreError as error:
            done.trouble = str(error)
        return done

    def _send(self, alerts: Sequence[Alert]) -> list[Alert]:
        arrived = []
        try:
            for alert in self._target.send(alerts) if alerts else ():
                arrived.append(alert)
        except OSError as error:
            reason = getattr(error, "reason", None)
            why = cause(reason if isinstance(reason, OSError) else error)
            self._delivery.trouble = f"{self._target.name}: {why}"
        return arrived


def _checked(path: str, queries: list[str]) -> list[str]:
    if not queries:
        raise QueryError(f"{path}: has no queries")
    for query in queries:
        try:
            parse(query)
        except QueryError as error:
            raise QueryError(f"{path}: {query[:60]!r}: {error}") from None
    return list(dict.fromkeys(queries))


def _alert(hit: Hit) -> Alert:
    """The id outlasts a merge, a file that is touched and a recording that grows."""
    corner = [value // _NEARBY for value in hit.polygon[0]]
    where = hit.polygon if hit.start is None else (round(hit.start, 1), corner)
    same = json.dumps([hit.query, hit.source, hit.page, hit.text, where]).encode()
    return {"id": hashlib.sha256(same).hexdigest()[:32], **hit.to_json()}
