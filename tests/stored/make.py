"""Make the stored example of the current format: ``python -m tests.stored.make``.

Run it once for each new format, and keep the older folders: they are what users have.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import fsspec

from flow.config import load_settings
from flow.pipeline.run import index
from flow.pipeline.upkeep.annotate import annotate
from flow.pipeline.upkeep.relocate import relocate
from flow.readers.shared.fonts import load_font
from flow.store.files import open_files
from flow.store.manifest import FORMAT
from flow.store.sources.rejects import Reject
from flow.store.upkeep.garbage import collect_garbage
from flow.store.writer import Writer
from tests.media_factory import draw_picture, write_video

PLACE = "memory://archive"
"""Where the store says that its sources are."""


def make(media, store):
    """Two segments, with stills, pages, a video, a deleted source, a failed one and a catalogue."""
    settings = load_settings(overrides={"run.workers": 1, "run.keep_seconds": 0})
    texts, font = {"Café Lumière": (240, 40), "555 0199": (240, 120)}, load_font("DejaVuSans", 36)
    draw_picture(texts, font=font.path).save(media / "café.png")
    pages = [draw_picture("CHAPTER"), draw_picture("EPILOGUE")]
    pages[0].save(media / "pages.tif", save_all=True, append_images=pages[1:])
    draw_picture("").save(media / "blank.png")
    draw_picture("DELETED").save(media / "deleted.png")
    index(media, store, settings)
    write_video(media / "film.mp4", [("HARBOUR", 1, 3), ("HARBOUR", 7, 9)], 10)
    index(media, store, settings)

    for path in media.iterdir():
        fsspec.filesystem("memory").pipe_file(f"{PLACE}/{path.name}", path.read_bytes())
    relocate(store, media, PLACE, settings)
    files, broken = open_files(store), f"{PLACE}/broken.jpg"
    with Writer(files) as writer:
        writer.update({f"{PLACE}/deleted.png"}, {broken: Reject("unreadable", f"{broken}: empty")})
    (table := media / "table.csv").write_text("file,date,shelf\npages.tif,1987,007\n")
    annotate(store, table, settings)
    collect_garbage(files, 0)
    files.remove("runs")  # reports name the folders in which it was made


def main():
    target = Path(__file__).with_name(f"format-{FORMAT}")
    if target.exists():
        sys.exit(f"{target} exists: a change to the format needs a new FORMAT")
    with tempfile.TemporaryDirectory() as folder:
        media, store = Path(folder).resolve() / "media", Path(folder) / "store"
        media.mkdir()
        make(media, store)
        shutil.copytree(store, target)


if __name__ == "__main__":
    main()
