"""Mishra's retrieval from sliding windows, in place of a detector and a recogniser."""
