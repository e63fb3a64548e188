"""Mishra's binariser: iterated graph cuts over colour and stroke width.

Strokes between facing edges seed Gaussian mixtures of colour and of stroke width, and cuts and
mixtures are refined in turn, up to eight times. Unlike chapter 3 of the thesis, it first levels the
light, and decides the polarity by three cues instead of one.
"""
