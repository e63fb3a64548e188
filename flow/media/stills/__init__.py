"""Decoding of pictures, page by page."""
