"""Train the networks for the scripts that PP-OCRv6 lacks: see docs/code/training.md."""
