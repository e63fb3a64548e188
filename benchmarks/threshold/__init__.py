"""Precision and recall at each threshold."""
