"""Train the network that finds text: see docs/code/training.md."""
