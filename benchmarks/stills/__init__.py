"""Accuracy and speed on pictures."""
