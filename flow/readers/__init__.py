"""The scene-text papers' methods, a folder each, and in `shared` what they have in common.

Start at `methods.load_reader` for word readers, and at `binarize.methods.binarize` for binarisers.
"""
