"""Mishra's matching of whole crops with rendered words."""
