"""Decide what a run must read, and cut that into units and waves."""
