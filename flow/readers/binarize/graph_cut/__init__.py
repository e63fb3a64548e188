"""Mishra's binariser: iterated graph cuts over colour and stroke width."""
