"""Mishra's retrieval from sliding windows, in place of a detector and a recogniser.

Unlike in section 6.2.1 of the thesis, the windows are classified by the ConvNet and not by HOG, at
scales half an octave apart, and only 0-9 and a-z are read. Neighbouring windows are stored as a
line, with up to four classes each instead of 36. Of lines that overlap, the best two are kept.
"""
