"""Our own networks on the tiny recogniser's backbone: which script a line is in, and its text."""
