"""Each hit in what a run adds is raised once, whatever happens to the run or the receiver."""

import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from flow import Archive, Settings
from flow.alerts import open_alerts
from flow.alerts.targets import FileTarget
from flow.pipeline.compact import compact
from flow.pipeline.run import index
from tests.cluster.gate import PATIENCE, serve_gate
from tests.cluster.processes import Processes
from tests.media_factory import draw_picture


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        if status == 204:
            self.server.received.append((alert, self.headers))
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.received, server.statuses = [], []
        server.url = f"http://me:word@127.0.0.1:{server.server_port}/secret-path"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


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

    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as closed:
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
    assert not any(b"secret" in p.read_bytes() for p in store.rglob("*.json"))


@pytest.mark.parametrize("moment", ["manifests", "alerts/pending", "alerts/sent"])
def test_a_kill_loses_and_repeats_nothing(archive, queries, tmp_path, moment):
    """Before the commit; between it and the delivery; and before the delivery is noted."""
    media, store = archive
    out = tmp_path / "alerts.jsonl"
    verb = {"manifests": "link", "alerts/pending": "read", "alerts/sent": "rename"}[moment]
    options = "--store", store, "--profile", "fast", "--alert", queries, "--alert-to", out
    with serve_gate(store) as gate, Processes(tmp_path / "processes") as killed_on_leaving:
        stopped = gate.stop_at(lambda t: t.verb == verb and t.path.parent == store / moment)
        killed_on_leaving.start("glyphflow", "index", media, "--workers", 1, *options)
        stopped.result(PATIENCE)
    assert out.exists() == (moment == "alerts/sent")
    report = Archive(store, settings(queries, out)).index(media)
    assert report.indexed == 2 * (moment == "manifests")
    assert raised(map(json.loads, out.read_text().splitlines())) == NEWS


def test_a_torn_line_spoils_no_other(tmp_path):
    (path := tmp_path / "alerts.jsonl").write_text('{"id": "a"}\n{"id": "b", "que')
    assert len(list(FileTarget(str(path)).send([{"id": "a"}, {"id": "b"}]))) == 2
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
