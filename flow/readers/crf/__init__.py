"""Mishra's random field over sliding-window character detections.

Windows are pruned by aspect ratio and by non-maximum suppression. TRW-S minimises unary, position-
specific pairwise and higher-order terms, and with a lexicon the nearest entry by edit distance is
taken. It departs from the paper in these ways:

- The higher-order term is over trigrams, where the paper uses order 4.
- A node has its five likeliest characters and the null label, and counts by its width.
- An edit costs less the likelier the classifier found the substitute.
- The windows slide along one band of the crop, whose height, tilt and stretch are searched for
  first. `segment` and `scan` do the same, and all three spend most of their time on it.
"""
