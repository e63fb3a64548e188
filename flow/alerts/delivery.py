"""Send a target the alerts that wait for it, and note each one as it arrives."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from flow.alerts.targets import Target, Undelivered
from flow.errors import StoreError
from flow.pipeline.hooks import Delivery
from flow.store.alerts.outbox import Kept, Outbox
from flow.store.leases import unleased

_MOST_FAILURES = 3  # an alert that has been answered with this many errors holds up no other


class Courier:
    """One run's deliveries to its own target."""

    def __init__(self, outbox: Outbox, target: Target, warn: Callable[[str], None]) -> None:
        self._outbox, self._target, self._warn = outbox, target, warn
        self._done = Delivery()

    def deliver(self, is_last: bool) -> Delivery:
        """Send what waits. After a failure, only the run's last call tries again."""
        done = self._done
        if done.trouble and not is_last:
            return done
        try:
            if (state := self._outbox.state).not_before > time.time():
                done.trouble = state.trouble
            else:
                self._send_all()
            done.waiting = self._outbox.count_waiting()
            if is_last and done.sent:
                self._outbox.forget_old()
        except StoreError as error:
            done.trouble = str(error)
        return done

    def _send_all(self) -> None:
        """Send the waiting alerts in batches, until none is left or one fails.

        On a local store only one run delivers at a time. It also sends what others add meanwhile.
        """
        outbox, tried, step = self._outbox, set[str](), self._target.at_once
        self._done.trouble = ""
        while names := [name for name in outbox.waiting() if name not in tried]:
            tried.update(names)
            with unleased(outbox.files, outbox.folder) as is_free:
                if not is_free:
                    return
                batches = (names[first : first + step] for first in range(0, len(names), step))
                goes_on = all(map(self._send, batches))
                outbox.update(trouble=self._done.trouble)
            if not goes_on:
                return

    def _send(self, names: Sequence[str]) -> bool:
        """Send one batch, and return whether the next one should be tried."""
        outbox, batch = self._outbox, dict[str, Kept]()
        for name in names:
            if (kept := outbox.load(name)) and not outbox.is_done(name):
                if kept.alert:
                    batch[name] = kept
                else:
                    self._set_aside(name, kept)
        try:
            if batch:
                self._target.send([kept.alert for kept in batch.values()])
        except Undelivered as failure:
            return self._failed(*next(iter(batch.items())), failure)
        for name in batch:
            outbox.note_sent(name)
        self._done.sent += len({kept.alert["id"] for kept in batch.values()})
        return True

    def _failed(self, name: str, kept: Kept, failure: Undelivered) -> bool:
        """Record why a batch's first alert did not arrive, and return whether to try the next."""
        if failure.blame == "alert":
            self._set_aside(name, replace(kept, error=str(failure)))
            return True
        self._done.trouble = f"{self._target.name}: {failure}"
        if failure.pause:
            until = time.time() + failure.pause
            moment = datetime.fromtimestamp(until).astimezone().isoformat(" ", "seconds")
            self._done.trouble += f", and asks for a pause until {moment}"
            self._outbox.update(not_before=until)
        elif failure.blame == "either":
            self._outbox.note_failure(name, kept)
            return kept.failures + 1 >= _MOST_FAILURES
        return False

    def _set_aside(self, name: str, kept: Kept) -> None:
        self._outbox.set_aside(name, kept)
        self._warn(
            f"{self._target.name}: an alert is set aside ({kept.error}); "
            "`glyphflow status` names it, and `glyphflow alerts --retry` tries it again"
        )
