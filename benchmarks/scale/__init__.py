"""Searching among millions of lines."""
