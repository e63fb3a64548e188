from flow.store.snapshot import open_snapshot
from flow.store.tensors import open_tensors

for live in open_snapshot("archive").segments:
    tensors = open_tensors(live.segment)
    print(tensors["classes"].shape, tensors["confidence"].mean().compute(), live.deleted)
