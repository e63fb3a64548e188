"""Each hit in what a run adds is raised once, whatever happens to the run or the receiver."""

import json
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path

import pytest

from flow import Archive, Settings
from flow.alerts import open_alerts
from flow.alerts.targets import FileTarget
from flow.models.recipe import digest
from flow.pipeline.run import index
from flow.pipeline.upkeep.compact import compact
from flow.pipeline.upkeep.relocate import relocate
from flow.scheduling.cluster import connect
from tests.cluster.gate import PATIENCE, serve_gate
from tests.cluster.processes import Processes
from tests.media_factory import draw_picture, write_video
from tests.pipeline.receiver import serve_receiver


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serve_receiver() as server:
        yield server


@pytest.fixture(scope="module")
def scheduler():
    with connect(Settings().run) as client:
        yield client.scheduler.address


@pytest.fixture
def watch(archive, queries, scheduler):
    """One run over the archive, with alerts for a target or else as a plain `index`."""
    media, store = archive

    def watch(to=None, folder=media, prune=False, words=queries, profile="fast", **options):
        alerts = {"queries": str(words), "to": str(to), **options} if to else {}
        chosen = Settings(profile=profile, alerts=alerts, run={"scheduler": scheduler})
        return Archive(store, chosen).index(folder, prune=prune)

    return watch


@pytest.fixture
def out(tmp_path):
    return tmp_path / "alerts.jsonl"


@pytest.fixture
def queries(archive, tmp_path):
    """The archive, in which a.png shows HARBOUR, gains two pictures."""
    media, _ = archive
    draw_picture("OLD HARBOUR").save(media / "new.png")
    draw_picture("GLACIER").save(media / "newer.png")
    (tmp_path / "queries.txt").write_text("harbour\r\n\r\nglacier\r\nxylophone\r\n", "utf-8-sig")
    return tmp_path / "queries.txt"


def settings(queries, to, profile="fast", **run):
    alerts = {"queries": str(queries), "to": str(to)}
    return Settings(profile=profile, alerts=alerts, run={"workers": 1, **run})


def raised(alerts):
    return sorted((alert["query"], os.path.basename(alert["source"])) for alert in alerts)


def rows(path):
    return list(map(json.loads, path.read_text().splitlines()))


def posted(receiver):
    return raised(alert for alert, _ in receiver.received)


NEWS = [("glacier", "newer.png"), ("harbour", "new.png")]


def test_only_news_is_raised_and_only_once(archive, queries, glyphflow, tmp_path):
    media, store = archive
    out = tmp_path / "alerts.jsonl"
    options = "--store", store, "--profile", "fast", "--alert", queries, "--alert-to", out
    assert "2 alerts sent" in glyphflow("index", media, *options).stdout
    written = out.read_text()
    assert raised(map(json.loads, written.splitlines())) == NEWS

    compact(store)
    os.utime(media / "new.png", (1e9, 1e9))
    assert Archive(store, settings(queries, out)).index(media).indexed == 1
    assert (
        Archive(store, settings(queries, out, "balanced", refresh=True)).index(media).indexed == 5
    )
    assert out.read_text() == written
    draw_picture("HARBOUR ROAD").save(media / "new.png")
    assert Archive(store, settings(queries, out, "balanced")).index(media).alerts == 1


def test_a_receiver_that_is_down_delays_alerts_and_loses_none(archive, queries, receiver):
    media, store = archive

    def run(url=receiver.url):
        chosen = settings(queries, url)
        return index(media, store, chosen, alerts=open_alerts(store, chosen))

    with serve_receiver() as closed:
        mistyped = f"http://127.0.0.1:{closed.server_port}/"
    report = run(mistyped)
    assert (report.indexed, report.alerts_waiting) == (2, 2) and "refused" in report.warnings[-1]
    receiver.statuses = [302, 204, 503]
    assert (run().alerts, (report := run()).alerts, report.alerts_waiting) == (0, 1, 1)
    assert (run().alerts, run().alerts) == (1, 0)
    assert raised(alert for alert, _ in receiver.received) == NEWS
    alert, headers = receiver.received[0]
    assert (headers["Idempotency-Key"], headers["Authorization"]) == (
        alert["id"],
        "Basic bWU6d29yZA==",
    )
    assert set(receiver.asked) == {"/secret-path?key=a%2Fb"}
    assert not any(b"secret" in p.read_bytes() for p in store.rglob("*") if p.is_file())


@pytest.mark.parametrize("moment", ["manifests", "waiting", "sent"])
def test_a_kill_loses_and_repeats_nothing(archive, queries, tmp_path, moment):
    """Before the commit; between it and the delivery; and before the delivery is noted."""
    media, store = archive
    out = tmp_path / "alerts.jsonl"
    verb = {"manifests": "link", "waiting": "read", "sent": "rename"}[moment]
    options = "--store", store, "--profile", "fast", "--alert", queries, "--alert-to", out
    with serve_gate(store) as gate, Processes(tmp_path / "processes") as killed_on_leaving:
        stopped = gate.stop_at(lambda t: t.verb == verb and t.path.parent.name == moment)
        killed_on_leaving.start("glyphflow", "index", media, "--workers", 1, *options)
        stopped.result(PATIENCE)
    assert out.exists() == (moment == "sent")
    report = Archive(store, settings(queries, out)).index(media)
    assert report.indexed == 2 * (moment == "manifests")
    assert raised(map(json.loads, out.read_text().splitlines())) == NEWS


def test_a_torn_line_spoils_no_other(tmp_path):
    (path := tmp_path / "alerts.jsonl").write_text('{"id": "a"}\n{"id": "b", "que')
    FileTarget(str(path)).send([{"id": "a"}, {"id": "b"}])
    assert path.read_text().splitlines() == ['{"id": "a"}', '{"id": "b", "que', '{"id": "b"}']


@pytest.mark.parametrize(
    ("text", "target", "message"),
    [
        ("harbour", None, "--alert and --alert-to together"),
        ("\n", "out.jsonl", "has no queries"),
        ("harbour\n-ferry", "out.jsonl", "'-ferry'"),
        ("harbour", "ftp://127.0.0.1/x", "a local file, or an http(s) URL"),
    ],
)
def test_a_mistake_is_found_before_anything_is_read(text, target, message, glyphflow, tmp_path):
    (tmp_path / "q.txt").write_text(text)
    options = "--store", "store", "--alert", "q.txt", *(("--alert-to", target) if target else ())
    assert message in glyphflow("index", ".", *options, cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "store").exists()


def test_a_mistake_does_not_print_the_secret(glyphflow, tmp_path):
    (tmp_path / "q.txt").write_text("harbour")
    (tmp_path / "c.toml").write_text('[alerts]\nto = "https://127.0.0.1/secret"')
    command = "index", ".", "--store", "store"
    wrong = "--alert", "q.txt", "--alert-to", "http://me:secret/x@127.0.0.1/"
    assert "secret" not in glyphflow(*command, *wrong, cwd=tmp_path, status=2).stderr
    assert "secret" not in glyphflow(*command, "--config", "c.toml", cwd=tmp_path, status=1).stderr
    assert "secret" not in repr(settings("q.txt", "https://127.0.0.1/secret"))


def test_a_refused_alert_is_set_aside_named_and_retried(archive, watch, receiver, glyphflow):
    _, store = archive
    receiver.statuses = [400]
    report = watch(receiver.url)
    assert (report.alerts, report.alerts_waiting) == (1, 0) and "400" in report.warnings[-1]
    assert watch(receiver.url).alerts == 0 and len(receiver.asked) == 2
    shown = glyphflow("status", "--store", store).stdout
    assert "new.png" in shown and "400 Bad Request" in shown and "secret" not in shown
    assert "1 alert" in glyphflow("alerts", "--retry", "--store", store).stdout
    assert watch(receiver.url).alerts == 1 and posted(receiver) == NEWS
    assert Archive(store).status().alerts[0]["refused"] == []


def test_an_alert_that_keeps_breaking_its_receiver_blocks_no_other(watch, receiver):
    receiver.answer = lambda alert: 500 if alert["query"] == "harbour" else 204
    for _ in range(3):
        report = watch(receiver.url)
    assert posted(receiver) == NEWS[:1] and report.alerts_waiting == 1
    receiver.answer = lambda _: 204
    assert watch(receiver.url).alerts == 1


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured_by_later_runs(archive, watch, receiver, glyphflow, as_date):
    date = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    receiver.statuses = [(429, "0"), 204, (503, date if as_date else "3600")]
    assert (watch(receiver.url).alerts, watch(receiver.url).alerts_waiting) == (1, 1)
    assert len(receiver.asked) == 3
    glyphflow("alerts", "--retry", "--store", archive[1])
    assert watch(receiver.url).alerts == 1


def test_a_trickling_answer_does_not_hold_the_run(watch, receiver):
    receiver.answer = lambda _: "trickle"
    report = watch(receiver.url, timeout_seconds=0.2)
    assert report.alerts_waiting == 2 and "no answer in 0.2 s" in report.warnings[-1]


def test_a_stopped_delivery_goes_on_where_it_was(archive, watch, receiver, queries, tmp_path):
    media, store = archive
    receiver.answer = lambda _: 503
    watch(receiver.url)
    stalled = threading.Event()
    receiver.statuses, receiver.answer = [204], lambda _: stalled.set() or "trickle"
    options = "--store", store, "--profile", "fast", "--alert", queries, "--alert-to", receiver.url
    with Processes(tmp_path / "processes") as killed_on_leaving:
        killed_on_leaving.start("glyphflow", "index", media, *options)
        assert stalled.wait(PATIENCE)
    receiver.answer = lambda _: 204
    assert watch(receiver.url).alerts == 1 and posted(receiver) == NEWS


def test_each_target_gets_every_alert_whoever_writes(archive, watch, receiver, out):
    receiver.answer = lambda _: 503
    watch(receiver.url)
    draw_picture("GLACIER BAY").save(archive[0] / "third.png")
    watch(out)
    receiver.answer = lambda _: 204
    watch(receiver.url)
    assert posted(receiver) == raised(rows(out)) == sorted([*NEWS, ("glacier", "third.png")])


def test_writers_that_run_at_once_lose_and_repeat_nothing(archive, watch, receiver, out):
    for target in (out, receiver.url):
        watch(target, archive[0] / "trip")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(watch, [out, out, receiver.url, receiver.url]))
    assert posted(receiver) == raised(rows(out)) == NEWS


def test_appenders_to_one_file_take_turns(out):
    alerts = [{"id": f"n{number}"} for number in range(20_000)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(FileTarget(str(out)).send, [alerts] * 4))
    assert rows(out) == alerts


def test_a_plain_index_keeps_alerts_for_the_next_watch(archive, watch, out, glyphflow, tmp_path):
    media, store = archive
    assert watch(out, media / "trip").indexed == 0
    assert watch().alerts_waiting == 2 and not out.exists()
    compact(store)
    assert watch(out).alerts == 2 and raised(rows(out)) == NEWS

    (other := tmp_path / "other.txt").write_text("meadow")
    assert "queries.txt" in watch(out, words=other).warnings[0]
    glyphflow("alerts", "--drop", "queries.txt", "--store", store, cwd=tmp_path)
    draw_picture("GLACIER MEADOW").save(media / "third.png")
    assert watch().alerts_waiting == 1
    assert "1 alert" in glyphflow("alerts", "--drop", out, "--store", store).stdout
    assert Archive(store).status().alerts == []
    assert "no target" in glyphflow("alerts", "--drop", out, "--store", store, status=2).stderr


def test_a_file_is_news_again_only_if_it_is_another(archive, watch, out, tmp_path):
    media, store = archive
    video, opening = media / "today.mp4", ("HARBOUR NEWS", 0, 1)
    write_video(video, [opening], 2)
    assert watch(out).alerts == 3
    video.unlink()
    assert watch(prune=True).pruned == 1
    write_video(video, [opening, ("WEATHER", 1, 3)], 3)
    assert watch(out).alerts == 1
    write_video(video, [opening], 1.5)  # overwritten by a shorter one
    assert watch(out).alerts == 1
    write_video(video, [("HARBOUR CLOSED", 0, 1), ("WEATHER", 1, 3)], 3)  # and by a longer one
    assert watch(out).alerts == 1

    relocate(store, media, moved := media.rename(tmp_path / "moved"))
    for path in moved.glob("*.*"):
        os.utime(path, (1e9, 1e9))
    report = watch(out, moved, profile="balanced")  # as after an upgrade, it reads otherwise
    assert (report.indexed, report.alerts) == (6, 0)
    assert len({alert["id"] for alert in rows(out)}) == 6


def test_another_day_s_recording_is_news_though_it_opens_alike(archive, watch, out):
    """Two of the same size, as at a fixed bit rate, and then a longer one."""
    video, size = archive[0] / "today.ts", 200_000
    for headline, seconds, sizes in (("FERRY STRIKE", 4, 1), ("BUDGET VOTE", 4, 1), ("SNOW", 5, 2)):
        write_video(video, [("HARBOUR NEWS", 0, 1), (headline, 1, 3)], seconds)
        video.write_bytes(video.read_bytes().ljust(sizes * size, b"\0"))
        watch(out)
    assert raised(rows(out)).count(("harbour", "today.ts")) == 3


def test_a_growing_recording_raises_only_what_it_gains(archive, watch, out):
    """The ticker's line gains words, and is outlined in another frame, each time that it is cut."""
    text = "HARBOUR SHUT FOR REPAIRS"
    ticker = [({text: (560 - 12 * n, 80)}, n / 10, (n + 1) / 10) for n in range(30)]
    for seconds in (1, 2, 8):
        write_video(archive[0] / "live.ts", [*ticker, ("HARBOUR OPEN", 7, 8)], seconds)
        assert watch(out).indexed
    starts = [alert["start"] for alert in rows(out) if alert["start"] is not None]
    assert len(starts) == 2 and starts[0] < 1 and starts[1] == pytest.approx(7, abs=0.3)


def test_a_damaged_alert_blocks_no_other(archive, watch, out):
    media, store = archive
    watch(out, media / "trip")
    watch()
    min(store.glob("alerts/targets/*/waiting/*")).write_text("{")
    report = watch(out)
    assert report.alerts == 1 and "damaged" in report.warnings[-1]
    assert "damaged" in Archive(store).status().alerts[0]["refused"][0]["error"]


@pytest.mark.parametrize("first", ["its own", "another"])
def test_the_alerts_of_version_0_2_are_carried_over(archive, watch, queries, out, receiver, first):
    """It had sent the alert of a.png, and kept that of new.png, which it had not yet published."""
    media, store = archive
    (media / "newer.png").unlink()
    shutil.copytree(media, copy := media.with_name("copy"))
    watch(folder=copy)
    hits = {Path(hit.source): hit.to_json() for hit in Archive(store).search("harbour")}
    kept = hits[copy / "new.png"] | {"source": str(media / "new.png"), "id": "1" * 32}
    alerts = [hits[media / "a.png"] | {"id": "0" * 32}, kept]
    pending = {"owners": sorted(map(digest, [str(queries), receiver.url])), "alerts": alerts}
    for name, content in {
        "pending/1797719120048920-2418cc1f": pending,
        f"sent/{digest(str(media / 'a.png'))}": ["0" * 32],
    }.items():
        (path := store / f"alerts/{name}.json").parent.mkdir(parents=True)
        path.write_text(json.dumps(content))
    assert [target["waiting"] for target in Archive(store).status().alerts] == [1]

    os.utime(media / "a.png", (1e9, 1e9))
    if first == "another":  # the URL may have been corrected, or may be another writer's
        watch(out)
        assert rows(out) == [kept]
    for _ in range(2):
        watch(receiver.url)
        assert [alert for alert, _ in receiver.received] == [kept]
