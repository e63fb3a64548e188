"""Decoding of video and animations, from any time."""
