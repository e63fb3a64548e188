"""The supervised processes in which tasks do their work."""
