"""Indexing: units, the Dask graph, clusters and schedules."""
