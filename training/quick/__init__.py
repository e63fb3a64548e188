"""Training of the quick recogniser."""
