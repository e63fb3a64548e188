"""Dates and timecodes."""
