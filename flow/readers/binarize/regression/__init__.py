"""Weinman and others' binariser: regression mixtures, and a choice among their masks."""
