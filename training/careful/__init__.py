"""Adapt the careful recogniser to Vietnamese, old print and handwriting."""
