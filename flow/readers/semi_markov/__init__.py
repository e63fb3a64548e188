"""Weinman and others' joint search for characters, words and their borders."""
