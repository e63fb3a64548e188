import json

import pytest
from distributed import Client, LocalCluster, get_task_stream

from flow.config.run import RunSettings
from flow.errors import QueryError
from flow.evaluation.evaluate import evaluate
from flow.search.engine import results, scope_of
from flow.search.graph import results_on_cluster
from tests.search.stores import fill, line

QUERIES = ["main", "shop 3", "stre*", "zebra", "street -2"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graph")
    for first in range(3):
        shops = {f"{n:02}.jpg": ["main street", f"shop {n % 7}"] for n in range(first, 60, 3)}
        snapshot = fill(folder, shops | {"film.mp4": [line("main", times=(first, 9))]})
    return snapshot


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as cluster:
        yield cluster


def test_workers_give_the_hits_of_a_local_search(store, cluster):
    scope, run = (
        scope_of(store, limit=7, counted=True),
        RunSettings(scheduler=cluster.scheduler_address),
    )
    with Client(cluster) as client, get_task_stream(client) as stream:
        refused, *found = results_on_cluster(store, ["-only", *QUERIES], scope, 2, run)
    assert isinstance(refused, QueryError)
    assert found == [results(store, query, scope, 2) for query in QUERIES]
    stages = [task["key"][0].partition("-")[0] for task in stream.data]
    assert set(stages) == {"spell", "candidates", "rank", "reduce"}
    assert stages.count("rank") == 3 * stages.count("reduce")


def test_the_commands_take_a_scheduler(store, cluster, glyphflow, tmp_path):
    (truth := tmp_path / "truth.tsv").write_text("query\tfile\nshop 3\t03.jpg\nmain\tfilm.mp4\n")
    options = ["--store", store.url, "--json", "--scheduler", cluster.scheduler_address]
    assert (
        json.loads(glyphflow("evaluate", truth, *options).stdout)
        == evaluate(store, truth).to_json()
    )
    shown = glyphflow("search", "street", "-2", *options).stdout.splitlines()
    hits = results(store, "street -2", scope_of(store)).hits
    assert list(map(json.loads, shown)) == [hit.to_json() for hit in hits]
