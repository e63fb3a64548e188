"""Where and when the detector looks at a video."""
