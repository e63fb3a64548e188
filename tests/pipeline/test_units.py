from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from flow.config import load_settings
from flow.media.sources import Source
from flow.pipeline.planning.resume import stored_pieces
from flow.pipeline.planning.units import ProbedVideo, batches, slices
from flow.store.files import open_files
from flow.store.runs.parts import Part, Piece, list_parts, part_name, read_part, write_part
from flow.store.sources.records import SourceRecord

SETTINGS = load_settings(None, {"video.block_seconds": 10.0, "run.unit_seconds": 60.0})
FILM = Source("/film\udcff.mp4", 1, "now", 0)


def record(duration=100.0, fingerprint="now", recipe="r"):
    return SourceRecord(FILM.url, "video", 1, fingerprint, recipe, 64, 48, duration, 1, ("odd",))


def cuts(duration, done=(), behind=0, seekable=True):
    units = slices(ProbedVideo(FILM, record(duration), seekable), done, behind, SETTINGS)
    return [(unit.start, unit.end) for unit in units]


@given(st.floats(0, 5000), st.floats(0, 1000))
def test_slices_cover_a_video_once_in_whole_blocks(duration, behind):
    spans = cuts(duration, behind=behind)
    assert spans[0][0] == 0 and spans[-1][1] is None
    assert all(before[1] == after[0] for before, after in pairwise(spans))
    assert all(end - start in range(10, 61, 10) for start, end in spans[:-1])


def test_slices_shrink_only_at_the_end_of_a_run():
    assert cuts(60) == [(0, 20), (20, 40), (40, 50), (50, None)]
    assert cuts(60, behind=1000) == cuts(60, seekable=False) == [(0, None)]


def test_finished_pieces_are_not_cut_again():
    done = [Piece(record(), 0, 10, 30), Piece(record(), 0, 50, None)]
    assert cuts(100, done) == [(0, 10), (30, 50)]


@given(st.lists(st.sampled_from(["jpg", "MP4", "bin"]), max_size=200), st.integers(1, 40))
def test_every_file_is_in_one_batch(endings, most):
    sources = [Source(f"/{n:03}.{end}", n * 10**6, "", 0) for n, end in enumerate(endings)]
    units = list(batches(sources, most))
    assert [source for unit in units for source in unit.sources] == sources
    assert all(0 < len(unit.sources) <= most for unit in units)


def test_a_run_resumes_only_from_pieces_that_fit():
    offers = {
        "late": Piece(record(), 0, 20, None),
        "overlapping": Piece(record(), 0, 0, 30),
        "stale": Piece(record(fingerprint="before"), 0, 0, 20),
        "other settings": Piece(record(recipe="s"), 0, 0, 20),
        "early": Piece(record(), 0, 0, 20),
    }
    parts = [Part(name, (piece,)) for name, piece in offers.items()]
    assert [name for _, name in stored_pieces(parts, [FILM], ["r"])[FILM.url]] == ["early", "late"]


def test_a_part_is_read_back_whole_or_not_at_all(tmp_path):
    files, contents = open_files(tmp_path), [(Piece(record(), 2, 10.0), b"two\nlines")]
    part = Part(part_name("film"), (contents[0][0],))
    write_part(files, part.name, contents)
    assert read_part(files, part.name) == contents and list_parts(files) == [part]
    files.write(part.name, files.read(part.name)[:-1])
    assert read_part(files, part.name) is None
