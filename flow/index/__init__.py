"""The inverted index: grams, their postings, and the candidates that they give."""
