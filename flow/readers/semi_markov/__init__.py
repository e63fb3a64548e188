"""Weinman and others' joint search for characters, words and their borders.

One search finds characters of varying width and the borders of words, under appearance, gap,
overlap, bigram and lexicon terms with learned weights. `export --lexicon` runs it on stored
evidence, with a mixed vocabulary. It departs from the papers in these ways:

- Appearance comes from the recogniser's columns, not from image features, so there is no
  binarisation or guideline fitting first, and stored evidence can be decoded.
- Characters' spans overlap by one column at most.
- The 13 weights are fitted over lists of best parses, not over all parses.
"""
