"""The live tensors as an ordinary zarr group: one typed array a field, with named dimensions."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import dask.array
import zarr

from flow.errors import GlyphflowError, UsageError
from flow.exports.selection import Chosen
from flow.lines import COST_STEPS
from flow.media.sources import cause
from flow.store.snapshot import Snapshot
from flow.store.tensors import FIELDS, Tensors, live_tensors

_CHUNK_ROWS = {"column": 1 << 20, "line": 1 << 15, "source": 1 << 12}


def write_tensors(snapshot: Snapshot, sources: Iterable[Chosen], path: Path) -> None:
    """Write a new group whole, or not at all."""
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise UsageError(f"{path}: exists; name a new folder for the zarr group")
    numbers = defaultdict(list)
    for chosen in sources:
        numbers[chosen.live].append(chosen.number)
    tensors = live_tensors(snapshot, numbers.__getitem__)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".glyphflow-", dir=path.parent) as staging:
            _write(tensors, Path(staging, "group"))
            if path.exists():
                path.rmdir()
            shutil.move(Path(staging, "group"), path)
    except OSError as error:
        raise GlyphflowError(f"{path}: cannot be written: {cause(error)}") from None


def _write(tensors: Tensors, path: Path) -> None:
    group = zarr.create_group(path, attributes={"cost_steps": COST_STEPS})
    pieces, arrays = [], []
    for name, (dtype, dimensions) in FIELDS.items():
        shape = tensors[name].shape
        chunks = (max(min(_CHUNK_ROWS[dimensions[0]], shape[0]), 1), *shape[1:])
        kind = str if dtype is object else dtype
        array = group.create_array(
            name, shape=shape, dtype=kind, chunks=chunks, dimension_names=dimensions
        )
        if shape[0]:
            pieces.append(tensors[name].rechunk(chunks))
            arrays.append(array)
    dask.array.store(pieces, arrays, lock=False)  # type: ignore[arg-type]
