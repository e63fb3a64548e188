"""Ways out of the product: tables, contact sheets, subtitles and JSON Lines."""
