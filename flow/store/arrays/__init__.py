"""Arrays of records as sharded zarr v3 arrays.

The zarr library writes them. It spends about a millisecond on a call and a fifth of one on a chunk,
and a search reads hundreds of small chunks; so they are read here, which is 30 times as fast.
"""
