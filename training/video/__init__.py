"""Fit the trees that join and judge the texts of a video, on generated programmes."""
