"""Mishra's matching of whole crops with rendered words.

The lexicon is rendered, crop and renderings become strips of gradient orientations, weighted
dynamic time warping matches them, and a dynamic k-NN vote decides. It departs from chapter 5 of the
thesis in these ways:

- Eight faces that come with matplotlib and Pillow, in three cases, replace 20 styles, so no font
  needs to be installed. Two faces try every word, and the rest a shortlist.
- The crop is straightened and tried in several bands and both polarities. A Gaussian blur replaces
  non-local means.
- A match may begin and end anywhere in the crop, and nearer neighbours have heavier votes.
"""
