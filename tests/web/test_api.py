import csv
import io
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.exports.stores import add, line


def hits(client, q, **parameters):
    return (
        client.get("/api/search", params={"q": q, **parameters}).raise_for_status().json()["hits"]
    )


def test_the_command_serves_what_search_prints_and_stops_on_ctrl_c(store, glyphflow):
    printed = glyphflow("search", "harbour", "--store", store, "--json").stdout.splitlines()
    command = [sys.executable, "-m", "flow", "serve", "--store", store, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = server.stderr.readline().split(" at ")[1].split()[0]
            with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:
                served = hits(client, "harbour")
        finally:
            server.send_signal(signal.SIGINT)
        assert server.stderr.read() == ""
    assert server.returncode == 0
    assert url.startswith("http://127.0.0.1:")
    assert len(served) == 3
    assert served == [json.loads(row) for row in printed]


def test_the_command_explains_a_missing_store_and_a_taken_port(store, tmp_path, glyphflow):
    assert "no store here" in glyphflow("serve", "--store", tmp_path / "no", status=1).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = glyphflow("serve", "--store", store, "--port", taken.getsockname()[1], status=1)
    assert "already in use" in done.stderr


def test_paging_and_filters(serve, store):
    client = serve(store)
    everything = hits(client, "harbour", limit=0)
    assert [hits(client, "harbour", limit=1, offset=n)[0] for n in range(3)] == everything
    assert hits(client, "harbour", offset=3) == []
    (still,) = hits(client, "harbour", source="*.png")
    assert hits(client, "harbour", source_id=still["source_id"]) == [still]
    assert [hit["start"] for hit in hits(client, "harbour", after=1.5, source="*.mp4")] == [2]
    assert hits(client, "harbour", source=["*.png", "*.mp4"]) == everything
    assert hits(client, "harbqur", min_score=0.99) == []
    assert len(hits(client, "harbqur", min_score=0)) >= 3


def test_a_cut_list_says_so(serve, store):
    client = serve(store, max_hits=2)
    cut = client.get("/api/search?q=harbour&limit=0")
    assert (len(cut.json()["hits"]), cut.headers["hits-cut-at"]) == (2, "2")
    assert "hits-cut-at" not in client.get("/api/search?q=sea&limit=0").headers
    assert client.get("/api/search?q=harbour&offset=2").status_code == 400


def test_bad_requests_are_explained(serve, store):
    client = serve(store)
    for path, status, word in [
        ("search", 422, "q:"),
        ("search?q=", 400, "empty"),
        ("search?q=a&limit=-1", 422, "limit"),
        ("search?q=a&min_score=nan", 422, "min_score"),
        ("search?q=a&rank=luck", 422, "rank"),
        ("search?q=гавань", 400, "models"),
        ("search?q=a&source_id=x.1", 404, "x.1"),
        ("lines/x.1", 404, "search again"),
    ]:
        answer = client.get(f"/api/{path}")
        assert answer.status_code == status, path
        assert word in answer.json()["detail"], path


def test_concurrent_clients_get_their_own_answers(serve, store):
    client = serve(store, search_workers=2)
    queries = ["harbour", "sea", "road", "lights"] * 6
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda query: hits(client, query), queries))
    assert together == [hits(client, query) for query in queries]


def test_new_generations_appear_and_old_ids_lapse(serve, store, tmp_path):
    client = serve(store)
    (old,), before = hits(client, "road"), client.get("/api/store").json()
    add(store, {tmp_path / "sign.png": [line("Quay Street")], "/b.png": []}, fingerprint="2")
    assert [hit["text"] for hit in hits(client, "quay")] == ["Quay Street"]
    assert hits(client, "road") == []
    assert client.get(f"/api/sources/{old['source_id']}/media").status_code == 404
    after = client.get("/api/store").json()
    assert (before["sources"], after["sources"]) == (2, 3)
    assert before["commit"] != after["commit"]
    assert client.get("/api/status").json()["sources"] == 3


def test_a_store_that_goes_and_is_made_anew_is_followed(serve, store):
    client = serve(store)
    shutil.rmtree(store)
    assert "no store here" in client.get("/api/store").json()["warnings"][0]
    assert client.get("/api/search?q=harbour").status_code in (200, 503)
    add(store, {"/new.png": [line("Quay Street")]})
    assert len(hits(client, "quay")) == 1
    assert client.get("/api/store").json()["warnings"] == []


def test_sources_are_listed_in_order_with_their_text(serve, store):
    client = serve(store)
    listing = client.get("/api/sources").json()
    clip, sign = listing["sources"]
    assert (clip["kind"], clip["lines"], sign["kind"]) == ("video", 3, "still")
    assert client.get("/api/sources?offset=1&limit=1").json() == {"sources": [sign], "total": 2}
    assert client.get("/api/sources?source=*.mp4").json() == {"sources": [clip], "total": 1}
    assert client.get("/api/sources?source=*.mp4&source=*.png").json() == listing
    assert client.get(f"/api/sources/{clip['id']}").json() == clip
    subtitles = client.get(f"/api/sources/{clip['id']}/text?format=srt")
    assert "00:00:01,000 --> 00:00:02,000\nopen sea\n" in subtitles.text
    assert subtitles.headers["content-disposition"].endswith("clip.srt")
    assert client.get(f"/api/sources/{sign['id']}/text?format=srt").status_code == 400
    table = csv.DictReader(io.StringIO(client.get("/api/search.csv?q=road").text))
    assert [row["text"] for row in table] == ["Harbour Road"]


def test_a_line_shows_its_alternatives(serve, tmp_path):
    doubtful = line("Hall")
    doubtful.evidence.classes[3, :2], doubtful.evidence.costs[3, :2] = (ord("a"), ord("e")), (4, 8)
    client = serve(add(tmp_path / "store", {"/a.png": [doubtful]}))
    detail = client.get(f"/api/lines/{hits(client, 'hall')[0]['line']}").json()
    stacks = [each["alternatives"] for each in detail["characters"]]
    assert ["".join(guess["character"] for guess in it) for it in stacks] == ["h", "ae", "l", "l"]
    assert [guess["probability"] for guess in stacks[1]] == pytest.approx([0.61, 0.37], abs=0.01)


def test_a_name_that_is_not_utf8_is_served(serve, tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9\n.png")
    path.write_bytes(b"picture")
    client = serve(add(tmp_path / "store", {path: [line("Harbour")]}))
    (hit,) = hits(client, "harbour")
    assert hit["source"] == client.get("/api/sources").json()["sources"][0]["source"] == str(path)
    assert client.get(f"/api/sources/{hit['source_id']}/media").content == b"picture"
    assert client.get(f"/api/sources/{hit['source_id']}/text").json()["source"] == str(path)
    assert "caf\\xe9\\n.png" in client.get("/api/search.csv?q=harbour").text


def test_the_description_has_the_fields_that_are_served(serve, store):
    client = serve(store)
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    for name, served in {
        "Hit": hits(client, "road")[0],
        "Source": client.get("/api/sources").json()["sources"][0],
        "Status": client.get("/api/status").json(),
    }.items():
        assert schemas[name]["properties"].keys() == served.keys()
