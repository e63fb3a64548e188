"""Alerts in the store: those that wait, and the ids of those that have been delivered."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress

from flow.alerts.targets import Alert
from flow.errors import StoreError
from flow.models.recipe import digest
from flow.store.files import Files, fresh_name

_PENDING, _SENT = "alerts/pending", "alerts/sent"


class Outbox:
    """The alerts of one file of queries, or for one target: either may be renamed or corrected."""

    def __init__(self, files: Files, owners: Iterable[str]) -> None:
        self._files, self._owners = files, sorted(map(digest, owners))  # a URL may hold a secret

    def put(self, alerts: Sequence[Alert]) -> None:
        """Keep some alerts until they are delivered."""
        data = json.dumps({"owners": self._owners, "alerts": alerts}).encode()
        self._files.write(f"{_PENDING}/{fresh_name()}.json", data)

    def pending(self) -> Iterator[tuple[str, list[Alert]]]:
        """Oldest first: the name of each object that waits, and its alerts that were not sent."""
        names = [f"{_PENDING}/{name}" for name in self._files.names(_PENDING) if name[0] != "."]
        for name in names:
            try:
                stored = json.loads(self._files.read(name) or b'{"owners": []}')
                is_ours = bool(set(stored["owners"]) & set(self._owners))
            except (ValueError, KeyError, TypeError):
                raise StoreError(f"{self._files.path(name)}: damaged; remove it") from None
            if is_ours:
                sent = {url: self._sent(url) for url in {a["source"] for a in stored["alerts"]}}
                yield name, [a for a in stored["alerts"] if a["id"] not in sent[a["source"]]]

    def note_sent(self, alerts: Iterable[Alert]) -> None:
        """Keep these from being sent again, however their source comes to be read again."""
        by_source = defaultdict(set)
        for alert in alerts:
            by_source[alert["source"]].add(alert["id"])
        for url, ids in by_source.items():
            data = json.dumps(sorted(ids | self._sent(url))).encode()
            self._files.write(self._sent_name(url), data)

    def remove(self, name: str) -> None:
        """Drop an object all of whose alerts have been sent."""
        self._files.remove_objects([name])

    def _sent(self, url: str) -> Set[str]:
        with suppress(ValueError, TypeError):  # at worst, an alert is repeated
            return set(json.loads(self._files.read(self._sent_name(url)) or b"[]"))
        return set()

    def _sent_name(self, url: str) -> str:
        return f"{_SENT}/{digest(url)}.json"
