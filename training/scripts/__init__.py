"""Train the router and the reader of the scripts that PP-OCRv6 lacks: see docs/training.md."""
