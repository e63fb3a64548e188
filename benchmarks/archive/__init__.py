"""Indexing at scale: a million frames, reruns, and the sizing of a cluster."""
