from prometheus_client.parser import text_string_to_metric_families

from flow.store.files import open_files
from flow.store.runs.active import Beacon
from tests.web.browsing import browser, expect, page, visit  # noqa: F401


def scraped(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {sample.name: sample.value for family in families for sample in family.samples}


def test_metrics_follow_searches_and_runs(serve, store):
    client = serve(store)
    client.get("/api/search?q=harbour")
    with Beacon(open_files(store)) as beacon:
        beacon.state.progress = 0.25
        beacon.beat()
        during = scraped(client)
    assert all(name.startswith("glyphflow_") for name in during)
    names = "search_seconds_count", "sources", "failures", "active_runs", "run_progress"
    assert [during[f"glyphflow_{name}"] for name in names] == [1, 2, 0, 1, 0.25]
    assert "glyphflow_run_progress" not in scraped(client)


def test_the_page_shows_a_run(page, serve, store):  # noqa: F811
    with Beacon(open_files(store)) as beacon:
        vars(beacon.state).update(phase="reading", is_listed=True, files=8, files_done=2)
        vars(beacon.state).update(progress=0.25, seconds_left=90)
        beacon.beat()
        visit(page, serve(store))
        expect(page.locator("#progress")).to_have_text("Indexing: 2 of 8 files (25%), 1:30 left.")
