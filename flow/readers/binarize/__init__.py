"""From a picture of text to a mask of its ink. Start at `methods.binarize`."""
