"""Every labelled set, for this tree beside the last release: what `make bench` runs."""
