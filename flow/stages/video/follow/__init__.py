"""Following lines from frame to frame by their ink. Nothing here calls a recogniser."""
