"""The binarisers."""
