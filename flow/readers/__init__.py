"""Word readers and binarisers from the scene-text papers. Start at `methods.load_reader`."""
