"""Adapt the careful recogniser's layer of classes to Vietnamese, old print and handwriting."""
