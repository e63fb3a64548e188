"""The networks: their weights, their sessions, and which of them reads what."""
