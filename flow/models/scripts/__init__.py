"""Our networks on the general recogniser's backbone: which script a line is in, and its text."""
