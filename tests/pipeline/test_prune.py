import shutil

import pytest

from flow.errors import SourceError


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
