from pathlib import Path

import dask.array
import numpy as np
import zarr

segment = zarr.open_group(max(Path("archive/segments").iterdir()), mode="r")


def rows(name, start, stop):
    fields = np.dtype([tuple(field) for field in segment[name].attrs["fields"]])
    return np.ascontiguousarray(segment[name][start:stop]).view(fields)[:, 0]


first_line = rows("evidence", 0, rows("lengths", 0, 1)["columns"][0])
print(first_line["classes"], np.exp(first_line["costs"] / -8))

costs = dask.array.from_zarr(segment["evidence"], chunks=(65536, -1))[:, 16:20]
print("Columns with a second guess:", (costs[:, 1] < 72).mean().compute())
