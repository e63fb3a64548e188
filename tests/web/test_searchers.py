import pytest

from flow.config.search import SearchSettings
from flow.errors import QueryError
from flow.search.engine import search
from flow.store.snapshot import open_snapshot
from flow.web import latest, searchers
from tests.exports.stores import add, line


def test_a_helper_answers_alike_follows_the_store_and_may_die(store, monkeypatch, request):
    monkeypatch.setattr(latest, "FRESH_SECONDS", 0)
    team = searchers.Searchers(latest.Latest(open_snapshot(store)), SearchSettings(), helpers=1)
    request.addfinalizer(team.stop)
    team.start()

    def ask(query, options):
        return team.search(query, options)[0].hits

    expected = ask("harbour", {"limit": 2})
    assert expected == search(open_snapshot(store), "harbour", limit=2)
    team._here.acquire()  # as if this process were busy with another search

    with monkeypatch.context() as patch:
        patch.setattr(searchers, "results", None)
        assert ask("harbour", {"limit": 2}) == expected
        with pytest.raises(QueryError, match="empty"):
            ask(" ", {})
        add(store, {"/new.png": [line("Quay Street")]})
        assert [hit.text for hit in ask("quay", {})] == ["Quay Street"]

    (helper,) = team._pool._processes.values()
    helper.kill()
    assert [hit.text for hit in ask("quay", {})] == ["Quay Street"]
    (successor,) = team._pool._processes.values()
    team.stop()
    assert successor is not helper and not successor.is_alive()
