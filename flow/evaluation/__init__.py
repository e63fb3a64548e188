"""Measuring a store's rankings against known answers."""
