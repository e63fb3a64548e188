"""Character classifiers that the window-based readers share."""
