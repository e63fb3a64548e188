import pytest

from flow.config.search import SearchSettings
from flow.errors import QueryError
from flow.search.engine import search
from flow.store.snapshot import open_snapshot
from flow.web import latest, searchers
from tests.exports.stores import add, line


def test_a_helper_answers_alike_follows_the_store_and_may_die(store, monkeypatch, request):
    monkeypatch.setattr(latest, "FRESH_SECONDS", 0)
    team = searchers.Searchers(latest.Latest(open_snapshot(store)), SearchSettings())
    request.addfinalizer(team.stop)
    team.start(1)
    team._idle.put(helper := team._idle.get(timeout=300))
    team._here.acquire()  # as if this process were busy with another search
    expected = search(open_snapshot(store), "harbour", limit=2)

    with monkeypatch.context() as patch:
        patch.setattr(searchers, "search", None)
        assert team.search("harbour", {"limit": 2}) == expected
        with pytest.raises(QueryError, match="empty"):
            team.search(" ", {})
        add(store, {"/new.png": [line("Quay Street")]})
        assert [hit.text for hit in team.search("quay", {})] == ["Quay Street"]

    helper.stdin.close()  # what it sees if the server is killed
    assert helper.wait(60) == 0
    assert [hit.text for hit in team.search("quay", {})] == ["Quay Street"]
    (successor,) = team._started
    team.stop()
    assert successor is not helper
    assert successor.poll() is not None
