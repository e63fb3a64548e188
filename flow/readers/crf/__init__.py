"""Mishra's random field over sliding-window character detections."""
