"""Arrays of records as sharded zarr v3 arrays.

The zarr library spends about a millisecond on a call and a fifth of one on a chunk, and a search
reads hundreds of small chunks. So shards are packed and unpacked here; zarr reads them as its own.
"""
