import numpy as np
import pytest
import zarr

from flow.store.arrays import reading
from flow.store.arrays.reading import StoredArray
from flow.store.arrays.spec import CHUNKS, ArraySpec
from flow.store.arrays.writing import GroupWriter
from flow.store.files import open_files

SPEC = ArraySpec(
    "pairs", np.dtype([("a", "<u2"), ("b", "<f8")]), chunk_rows=4, most_chunks=3, sections=(2,)
)


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("rows", [0, 1, 4, 11, 12, 13, 24, 41])
def test_shards_of_any_number_read_back_here_and_in_zarr(tmp_path, monkeypatch, rows, remote):
    monkeypatch.setattr(reading, "_SMALL_SHARD", 120)
    random = np.random.default_rng(rows)
    records = np.zeros(rows, SPEC.dtype)
    records["a"], records["b"] = np.arange(rows), random.random(rows)
    files = open_files(f"memory://{tmp_path.name}" if remote else tmp_path)
    group = GroupWriter(files, [SPEC])
    for piece in np.array_split(records, 3):
        group.append(SPEC, piece)
    group.close({})

    places = StoredArray(files, CHUNKS, group.rows[CHUNKS.name], group.objects).whole
    array = StoredArray(files, SPEC, rows, group.objects, places if remote else None)
    picked = random.permutation(rows)[::2]
    assert np.array_equal(array.take(picked), records[picked])
    assert np.array_equal(array.whole(), records)
    assert np.array_equal(array.between(range(5, 30)), records[5:30])
    assert zarr.open_group(files.url, mode="r")["pairs"][:].tobytes() == records.tobytes()
    with pytest.raises(IndexError):
        array.take(np.array([rows]))
