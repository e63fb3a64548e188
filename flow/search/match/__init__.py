"""From matches in single lines to what is visible together."""
