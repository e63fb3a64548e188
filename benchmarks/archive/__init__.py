"""Indexing at scale: hours of video, reruns, and the sizing of a cluster."""
