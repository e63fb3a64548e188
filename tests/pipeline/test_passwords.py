"""A password in a URL is used, and is neither shown nor stored."""

import gzip
import json
import shutil
from contextlib import suppress
from dataclasses import replace

import pytest
import zstandard

from flow import Archive
from flow.errors import SourceError
from flow.filesystems import passwords
from flow.filesystems.passwords import without_password, without_passwords
from flow.media.listing.sources import list_sources
from flow.media.sources import open_source
from flow.pipeline.upkeep.compact import compact
from flow.store.files import open_files
from flow.store.reports import RunReport, save_report
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.sources.rejects import Reject
from flow.store.status import status
from flow.store.upkeep.health import verify
from flow.store.writer import Writer, add_sources
from tests.media.file_servers import SECRET, serve_files
from tests.media.servers import serve
from tests.media_factory import draw_picture


@pytest.fixture(autouse=True)
def forget(monkeypatch, tmp_path):
    """Each test starts as a new process does, and can start so again."""

    def forget():
        monkeypatch.setattr(passwords, "_GIVEN", {})
        monkeypatch.setattr(passwords, "_STORED", {})

    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    forget()
    return forget


def objects_with_secret(store):
    """The folders of a store in which an object, once it is unpacked, holds the password."""
    found = set()
    for path in filter(lambda path: path.is_file(), store.rglob("*")):
        forms = [data := path.read_bytes()]
        if path.suffix == ".gz":
            forms.append(gzip.decompress(data))
        for frame in data.split(zstandard.FRAME_HEADER)[1:]:
            with suppress(zstandard.ZstdError):
                unpacker = zstandard.ZstdDecompressor().decompressobj()
                forms.append(unpacker.decompress(zstandard.FRAME_HEADER + frame))
        if any(SECRET.encode() in form for form in forms):
            found.add(path.relative_to(store).parts[0])
    return found


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("https://ann:pw@host:8443/a:b@c.jpg?d=e:f@g", "https://ann@host:8443/a:b@c.jpg?d=e:f@g"),
        ("FTP://ann:p@ss:w0rd@host", "FTP://ann@host"),
        ("sftp://ann:p/s#s?@host/a@b", "sftp://ann@host/a@b"),
        ("ftp://ann@corp:pw@[::1]:21/a", "ftp://ann@corp@[::1]:21/a"),
        ("zip://a:b@c.jpg::smb://ann:pw@host/a.zip", "zip://a:b@c.jpg::smb://ann@host/a.zip"),
        *((url, url) for url in ("http://host:80/a@2x.png", "http://[::1]/a@2x.png", "/a:b@c")),
        *((url, url) for url in ("github://org:repo@main/a.png", "s3://bucket/a:b@c.jpg")),
    ],
)
def test_only_the_password_is_taken_out(url, name):
    assert without_password(url) == without_password(name) == name
    assert without_passwords(f"{url}: failed; tell a@b") == f"{name}: failed; tell a@b"


def test_sources_on_ftp_and_a_store_on_sftp(glyphflow, tmp_path):
    (media := tmp_path / "media").mkdir()
    draw_picture("HARBOUR").save(media / "a.png")
    (media / "broken.png").write_bytes(b"\x89PNG and no more")
    (queries := tmp_path / "queries.txt").write_text("harbour\n")
    with serve_files("ftp", media) as sources, serve_files("sftp", tmp_path) as keeper:
        store = "--store", f"{keeper.url}/store"
        alerts = "--alert", queries, "--alert-to", tmp_path / "alerts.jsonl"
        options = "--profile", "fast", "--workers", 1, "--json"
        runs = [
            glyphflow("index", sources.url, *store, *alerts, *options, status=3),
            glyphflow("search", "harbour", "--source", sources.url, *store, "--json"),
            glyphflow("index", f"{sources.url}/absent", *store, status=1),
        ]
    assert json.loads(runs[0].stdout)["failed"][0]["source"] == f"{sources.name}/broken.png"
    for hit in (runs[1].stdout, (tmp_path / "alerts.jsonl").read_text()):
        assert json.loads(hit)["source"] == f"{sources.name}/a.png"
    assert not any(SECRET in done.stdout + done.stderr for done in runs)
    assert objects_with_secret(tmp_path / "store") == set()


def test_a_process_that_was_given_no_password_looks_in_netrc(forget, tmp_path):
    (tmp_path / "a.jpg").write_bytes(b"content")
    with serve(tmp_path, login=f"ann:{SECRET}%41") as server:
        url = server.url.replace("//", f"//ann:{SECRET}%2541@")
        (source,) = list_sources([f"{url}/"]).sources
        assert source.url == server.url.replace("//", "//ann@") + "/a.jpg"
        forget()
        for user in ("", "machine 127.0.0.1 login bob password other"):
            (tmp_path / "netrc").write_text(user)
            with pytest.raises(SourceError, match="401"):
                open_source(source.url)
        (tmp_path / "netrc").write_text(f"machine 127.0.0.1 login ann password {SECRET}%41")
        with open_source(source.url) as file:
            assert file.read() == b"content"


def store_passwords(store, media, server):
    """Rewrite a store as version 0.2 wrote it for a server: a.png is there under two passwords."""
    files, snapshot = open_files(store), open_snapshot(store)
    listed = {s.url: s.fingerprint for s in list_sources([server.url + "/"]).sources}
    (live,) = snapshot.segments
    server.login = f"ann:{SECRET}"

    def stored_under(password, name):
        for number, record in live.sources():
            url = record.url.replace(str(media), server.url)
            named = replace(record, url=url.replace("//", f"//ann:{password}@"))
            if url.endswith(name):
                lines = live.segment.read(live.segment.line_range(number))
                yield replace(named, fingerprint=listed[url]), lines

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SourceRecord, "__post_init__", lambda _: None)
        segments = (f"old{SECRET}", "a.png"), (SECRET, ("a.png", "b.png")), (SECRET, "c.png")
        patch.setattr("flow.store.segment.take_password", lambda url, **_: url)
        for segment in segments:
            add_sources(store, list(stored_under(*segment)), snapshot.manifest.models)
        broken = server.url.replace("//", f"//ann:{SECRET}@") + "/broken.png"
        local = {record.url for _, record in live.sources()}
        Writer(files).update(local, {broken: Reject("transient", f"{broken}: off line")})
    report = RunReport(str(store), "", "fast", failed=[{"source": broken, "error": broken}])
    save_report(files, report, 20)
    files.write("logs/0.log", f"{broken}\nTraceback".encode())


def test_a_store_that_holds_passwords_stops_showing_them_and_loses_nothing(
    archive, run, found, forget
):
    media, store = archive
    with serve(media) as server:
        store_passwords(store, media, server)
        assert objects_with_secret(store) == {"segments", "sources", "rejects", "runs", "logs"}
        forget()
        (hit,) = Archive(store).search("lantern")
        assert hit.source == server.url.replace("//", "//ann@") + "/trip/c.png"
        with open_source(hit.source) as file:  # as `serve` does, and by the stored password
            assert file.read() == (media / "trip/c.png").read_bytes()
        shown = status(open_snapshot(store))
        assert SECRET not in repr(shown) and len(shown.failed) == 1 and not verify(store).problems

        for folder in (shutil.copytree(store, store.with_name("copy")), store):
            if folder == store:
                server.login = "ann:changed"
                report = run(server.url.replace("//", "//ann:changed@") + "/", store, prune=True)
                assert (report.unchanged, report.indexed, report.pruned) == (3, 0, 0)
                assert found(store, "harbour") == ["a.png"]
            compact(folder)
            assert objects_with_secret(folder) == set()
            assert status(open_snapshot(folder)).sources == 3
            assert found(folder, "harbour") == ["a.png"] and not verify(folder).problems
