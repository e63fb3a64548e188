import os

import pytest

from flow.errors import UsageError
from flow.web.access import Access

TOKEN = "a-token-for-this-test"


def test_other_addresses_need_a_good_token(store, glyphflow):
    environment = {**os.environ, "GLYPHFLOW_TOKEN": ""}
    done = glyphflow("serve", "--store", store, "--host", "0.0.0.0", status=2, env=environment)
    assert "GLYPHFLOW_TOKEN" in done.stderr
    for host, token in [("::", None), ("archive.example", ""), ("0.0.0.0", "short")]:
        with pytest.raises(UsageError, match="token"):
            Access(host, token=token)
    assert Access("0.0.0.0", token=TOKEN).knows_host("archive.example")
    assert not Access("0.0.0.0", ["archive.example"], TOKEN).knows_host("other.example")


def test_the_host_header_is_checked(serve, store):
    client = serve(store, allowed_hosts=["Proxy.example"])
    known = ["localhost", "LOCALHOST:80", "127.0.0.1:1", "[::1]:8000", "proxy.example."]
    unknown = ["other.example", "localhost.other.example", "127.0.0.1.example", "a@localhost", ""]
    for host in known + unknown:
        for path in ("/", "/api/store", "/static/icon.svg"):
            status = client.get(path, headers={"Host": host}).status_code
            assert status == (200 if host in known else 400), host


def test_every_route_but_the_health_check_needs_the_token(serve, store):
    client = serve(store, TOKEN)
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    paths = client.get("/openapi.json", headers=bearer).json()["paths"]
    assert len(paths) > 10
    for path in [*paths, "/", "/docs", "/openapi.json"]:
        for headers in ({}, {"Authorization": "Bearer wrong"}):
            status = client.get(path, headers=headers).status_code
            assert status == (200 if path == "/healthz" else 401), path
    cookie = client.post("/api/session", headers=bearer).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert TOKEN not in cookie
    assert client.get("/api/search?q=road").status_code == 200


def test_only_indexed_sources_are_served(serve, store, tmp_path):
    (tmp_path / "private.png").write_text("private")
    client = serve(store)
    segment = client.get("/api/sources").json()["sources"][0]["id"].rpartition(".")[0]
    paths = [str(tmp_path / name).replace("/", "%2F") for name in ("private.png", "sign.png")]
    for name in [*paths, "private.png", f"{segment}.2", f"{segment}.-1"]:
        for part in ("media", "picture", "text"):
            assert client.get(f"/api/sources/{name}/{part}").status_code == 404
    assert client.get("/static/%2E%2E/access.py").status_code == 404
