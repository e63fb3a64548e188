import json
from pathlib import Path

import dask.array as da
import numpy as np
import zarr

store = Path("STORE")
manifest = json.loads(max(store.glob("manifests/[0-9]*.json")).read_text())


def records(array):
    fields = np.dtype([tuple(field) for field in array.attrs["fields"]])
    rows = da.from_zarr(array, chunks=array.shards)
    return rows.map_blocks(lambda b: b.copy("C").view(fields)[:, 0], drop_axis=1, dtype=fields)


for segment in manifest["segments"]:
    group = zarr.open_group(store / "segments" / segment["name"], mode="r")
    evidence = records(group["evidence"])
    probabilities = da.exp(evidence["costs"] / -8)  # (columns, 4), likeliest first
    doubtful = (probabilities[:, 1] > 0.1).sum().compute()
    print(f"{doubtful} of {len(evidence)} columns are in doubt")
