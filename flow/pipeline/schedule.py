"""When `watch` runs."""

import re
import time
from collections.abc import Callable, Iterator
from datetime import datetime

from cronsim import CronSim, CronSimError
from dateutil.tz import tzlocal

from flow.errors import UsageError

Schedule = Callable[[float, float], float]
"""Gives the next run's start from the last run's start and the time now, in epoch seconds."""

_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_INTERVAL = re.compile(r"(\d+(?:\.\d+)?) *([smhd]?)")
_ALIASES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
}
_LONGEST_SLEEP = 30  # a sleep does not count the time for which the machine is suspended


def every(interval: str) -> Schedule:
    """Runs begin this far apart, as in "90s", "15m", "2h" or "1d". They never overlap."""
    match = _INTERVAL.fullmatch(interval.strip().lower())
    if not match or not float(match[1]):
        raise UsageError(f"'{interval}' is not an interval such as 90s, 15m, 2h or 1d")
    seconds = float(match[1]) * _UNITS[match[2]]
    return lambda began, now: max(began + seconds, now)


def cron(expression: str) -> Schedule:
    """Runs begin at a cron expression's local times. Those that pass during a run are skipped.

    As in Debian's cron, a fixed time of day comes once on the days when the clocks change.
    """
    fields = _ALIASES.get(expression.strip(), expression)

    def following(_began: float, now: float) -> float:
        try:
            times = CronSim(fields, datetime.fromtimestamp(now, tzlocal()))
            # When the clocks go back, a local time can lie in the past.
            return next(moment for moment in map(datetime.timestamp, times) if moment > now)
        except (CronSimError, StopIteration) as error:
            why = str(error).lower() or "it never comes"
            raise UsageError(f"'{expression}' is not a usable cron expression: {why}") from None

    following(0, time.time())
    return following


def ticks(schedule: Schedule, on_wait: Callable[[float], None]) -> Iterator[None]:
    """Yield now, to catch up, and then whenever the schedule says."""
    while True:
        began = time.time()
        yield
        due = schedule(began, time.time())
        on_wait(due)
        while (left := due - time.time()) > 0:
            time.sleep(min(left, _LONGEST_SLEEP))
