"""Array tools that all layers share, and how kernels are compiled."""
