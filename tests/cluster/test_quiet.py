"""What Dask leaves behind does not reach the user's log."""

import asyncio
import gc
import logging
from contextlib import ExitStack
from datetime import timedelta

from tornado.locks import Event

from flow.config.run import RunSettings
from flow.scheduling.cluster import connect


def test_an_abandoned_pause_is_not_logged_but_other_errors_are(caplog):
    with connect(RunSettings()):
        pass

    async def abandon():
        Event().wait(timedelta(milliseconds=1))  # as Dask's BatchedSend does
        asyncio.Future().set_exception(TimeoutError("the user's own"))
        await asyncio.sleep(0.05)

    asyncio.run(abandon())
    gc.collect()
    logged = [str(record.exc_info[1]) for record in caplog.records if record.exc_info]
    assert "the user's own" in logged
    assert "Timeout" not in logged


def test_runs_that_overlap_leave_the_log_as_it_was():
    logger = logging.getLogger("asyncio")
    before = logger.level
    with ExitStack() as first:
        first.enter_context(connect(RunSettings()))
        with connect(RunSettings()):
            first.close()
            assert not logger.isEnabledFor(logging.ERROR)
    assert logger.level == before and logger.isEnabledFor(logging.ERROR)
