"""A few small files that make a dozen units, and the hits that a clean run gives for them."""

import json
from dataclasses import dataclass
from pathlib import Path

from flow.config import load_settings
from flow.pipeline.run import index
from flow.search.engine import search
from flow.store.snapshot import open_snapshot
from flow.store.upkeep.health import verify
from tests.media_factory import draw_picture, write_video

STILLS = ("ANCHOR", "BRIDGE", "CASTLE", "DOLPHIN", "ENGINE", "FOREST")
# Each caption crosses the border between two units.
CAPTIONS = (("GARDEN", 0.5, 3.0), ("HARBOUR", 3.5, 7.0), ("ISLAND", 7.5, 12.0))
SOURCES, UNITS = 7, 12
_SIZE = (256, 64)
_CONFIG = """
profile = "fast"
[video]
block_seconds = 2
[run]
unit_seconds = 2
unit_images = 1
"""


@dataclass(frozen=True)
class Archive:
    media: Path
    config: Path
    clean_hits: list

    def settings(self, **run):
        return load_settings(self.config, {f"run.{name}": value for name, value in run.items()})

    def index(self, store, on_event=None, media=None, **run):
        """Index with this process as the client."""
        return index(media or self.media, store, self.settings(**run), on_event=on_event)

    def command(self, store, *options, **run):
        """The `glyphflow index` command, with more settings of the [run] table."""
        config = store.with_suffix(".toml")
        config.write_text(_CONFIG + "".join(f"{k} = {json.dumps(v)}\n" for k, v in run.items()))
        return "glyphflow", "index", self.media, "--store", store, "--config", config, *options

    def check(self, store):
        """The store is sound, and answers exactly as that of a clean run."""
        assert verify(store).problems == []
        assert hits_of(store) == self.clean_hits


def hits_of(store):
    """Every word's hits, less what tells where the file or the line is kept, and since when."""
    snapshot, settings = open_snapshot(store), load_settings().search
    return [
        {**hit.to_json(), "source": Path(hit.source).name, "source_id": 0, "line": 0, "date": 0}
        for word in (*STILLS, *(text for text, _, _ in CAPTIONS))
        for hit in search(snapshot, word, settings)
    ]


def small_archive(folder):
    """The archive in this folder, which is made and indexed if it is not there yet."""
    media, config, store = folder / "media", folder / "config.toml", folder / "clean"
    if not media.exists():
        media.mkdir(parents=True)
        for word in STILLS:
            draw_picture(word, _SIZE).save(media / f"{word.lower()}.png")
        write_video(media / "film.mp4", CAPTIONS, 12, _SIZE)
        config.write_text(_CONFIG)
        report = Archive(media, config, []).index(store, workers=1)
        assert (report.indexed, report.units) == (SOURCES, UNITS)
    hits = hits_of(store)
    assert [hit["text"] for hit in hits] == [*STILLS, *(text for text, _, _ in CAPTIONS)]
    return Archive(media, config, hits)


def assert_read_once(pieces):
    """These pieces cover the archive, and none covers anything that another does."""
    covered = sorted((Path(p.record.url).name, p.start, p.end) for p in pieces)
    stills = [(f"{word.lower()}.png", 0, None) for word in STILLS]
    slices = [("film.mp4", start, start + 2 if start < 10 else None) for start in range(0, 12, 2)]
    assert covered == sorted(stills + slices), covered
