import json
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime

import pytest

from flow.errors import UsageError
from flow.pipeline.schedule import cron, every
from tests.media_factory import draw_picture


def test_watch_indexes_what_arrives_outlasts_an_outage_and_stops_on_sigterm(archive, found):
    media, store = archive
    options = ["--store", store, "--every", "0.2s", "--profile", "fast", "--json"]
    command = [sys.executable, "-m", "flow", "watch", media, *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as watch:
        try:
            assert json.loads(watch.stdout.readline())["unchanged"] == 3
            away = media.rename(media.with_name("away"))
            assert any("this run failed" in line for line in watch.stderr)
            draw_picture("GLACIER").save(away / "new.png")
            away.rename(media)
            assert any(json.loads(line)["indexed"] for line in watch.stdout)
            watch.send_signal(signal.SIGTERM)
            assert watch.communicate(timeout=60)[1].endswith("Stopped.\n")
        finally:
            watch.kill()
    assert watch.returncode == 0
    assert found(store, "glacier") == ["new.png"]


def test_an_interval_counts_from_the_start_of_a_run():
    assert every("15m")(1000, 1010) == 1900
    assert every("90")(1000, 5000) == 5000


def test_cron_gives_the_next_local_time():
    now = datetime(2030, 1, 1, 2, 30).timestamp()
    assert datetime.fromtimestamp(cron("0 2 * * *")(0, now)) == datetime(2030, 1, 2, 2)
    assert datetime.fromtimestamp(cron("@hourly")(0, now)) == datetime(2030, 1, 1, 3)


@pytest.fixture
def in_london():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "GMT0BST,M3.5.0/1,M10.5.0")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("expression", "day", "runs"),
    [
        ("*/30 * * * *", (10, 27), ["00:30", "01:00", "01:30", "02:00"]),
        ("@hourly", (10, 27), ["01:00", "02:00"]),
        ("30 1 * * *", (10, 27), ["00:30", "01:30"]),  # once that day, and then the next day
        ("*/30 * * * *", (3, 31), ["00:30", "01:00", "01:30"]),
        ("30 1 * * *", (3, 31), ["01:00", "00:30"]),  # there is no 1:30, so as soon as it is past
    ],
)
def test_cron_goes_on_when_the_clocks_change(expression, day, runs, in_london):
    """The runs are in UTC, from just after midnight."""
    now = began = datetime(2030, *day, 0, 1, tzinfo=UTC).timestamp()
    for run in runs:
        now = cron(expression)(0, now)
        assert f"{datetime.fromtimestamp(now, UTC):%H:%M}" == run
    assert (now - began > 23 * 3600) == (expression == "30 1 * * *")


@pytest.mark.parametrize(
    ("parse", "text"), [(every, "soon"), (every, "0s"), (cron, "* *"), (cron, "0 0 31 2 *")]
)
def test_a_bad_schedule_is_named(parse, text):
    with pytest.raises(UsageError) as raised:
        parse(text)
    assert text in str(raised.value)
