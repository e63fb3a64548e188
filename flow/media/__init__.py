"""Listing, probing and decoding of sources."""
