"""Elagouni's two readers, and the borders between characters that both look for.

Both find non-linear borders as shortest paths through a fuzzy text map, which `--frames` fuses over
time. `segment` classifies the pieces between safe and risky borders. `scan` classifies windows of
many widths and rejects garbage. Viterbi then chooses under character trigrams. They depart from
sections 3 and 4 of the paper in these ways:

- One small ConvNet on grey levels serves both, and shares its convolutions between windows.
- Both polarities are read, and the better reading is kept.
- With `--frames`, the classifier sees their mean, less what a moving background leaves in it. So
  does that of `crf`.
- A lexicon is scored on the graph of windows, not against the best text.
"""
