import shutil
import zipfile

import pytest

from flow.errors import SourceError
from flow.pipeline.upkeep.relocate import relocate
from tests.media.servers import serve


def test_vanished_sources_are_dropped_only_when_asked(archive, run, found):
    media, store = archive
    (media / "a.png").unlink()
    shutil.rmtree(media / "trip")
    assert run(media, store).pruned == 0 and found(store, "harbour") == ["a.png"]
    assert run(media, store, prune=True).pruned == 2
    assert [found(store, word) for word in ("harbour", "lantern", "meadow")] == [[], [], ["b.png"]]


def test_sources_outside_the_arguments_stay(archive, run):
    media, store = archive
    (media / "a.png").unlink()
    assert run([media / "trip", media / "b*.png"], store, prune=True).pruned == 0


@pytest.mark.parametrize(("mount", "count"), [(".", 3), ("trip", 1)])
def test_an_empty_mount_is_not_pruned(archive, run, mount, count):
    media, store = archive
    shutil.rmtree(media / mount)
    (media / mount / "lost+found").mkdir(parents=True)
    report = run(media, store, prune=True)
    assert report.pruned == 0 and "--prune-empty" in report.warnings[0]
    assert run(media, store, prune=True, prune_empty=True).pruned == count


def test_a_source_with_only_a_placeholder_left_is_not_pruned(archive, run):
    media, store = archive
    shutil.rmtree(media)
    media.mkdir()
    (media / "NOT MOUNTED.md").touch()
    assert run(media, store, prune=True).pruned == 0


def test_what_cannot_be_listed_is_not_pruned(archive, run, found):
    media, store = archive
    shutil.rmtree(media / "trip")
    (media / "trip").symlink_to(media / "unplugged-disk")
    assert run(media, store, prune=True).pruned == 0
    shutil.rmtree(media)
    with pytest.raises(SourceError):
        run(media, store, prune=True)
    assert found(store, "lantern") == ["c.png"]


def _page(text):
    def answer(handler):
        handler.send_response(200)
        handler.send_header("Content-Type", "text/html")
        handler.end_headers()
        handler.wfile.write(text.encode())

    return answer


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ("/trip/", lambda handler: handler.connection.close()),
        ("/trip/", lambda handler: handler.send_error(503)),
        ("/trip/", lambda handler: handler.send_error(404)),
        ("/trip/", _page("Back soon")),
        ("/", _page('<a href="a.png">a.png</a> <a hr')),
    ],
    ids=["reset", "busy", "not-found", "maintenance", "cut-short"],
)
def test_a_remote_listing_that_fails_proves_nothing(archive, run, found, path, fault):
    media, store = archive
    with serve(media) as server:
        relocate(store, media, server.url + "/")
        server.faults = {path: fault, path.rstrip("/"): fault}
        assert run(server.url + "/", store, prune=True, prune_empty=True).pruned == 0
        server.faults = {}
        (media / "b.png").unlink()
        assert run(server.url + "/", store, prune=True).pruned == 1
    assert (found(store, "lantern"), found(store, "meadow")) == (["c.png"], [])


def test_a_member_that_has_left_a_zip_file_is_pruned(archive, run, found, tmp_path):
    media, _ = archive
    for names in (["a.png", "b.png"], ["b.png"]):
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as packed:
            for name in names:
                packed.write(media / name, name)
        report = run(f"zip://::{tmp_path}/all.zip", tmp_path / "new", prune=True)
    assert (report.pruned, report.unchanged) == (1, 1)
    assert found(tmp_path / "new", "harbour") == []
