"""The pipeline's own recogniser as a word reader.

It reads the crop, and if it is in doubt two variants of it. Lexicon entries, and runs of them, are
scored by Viterbi alignment to the CTC columns through the trie. In a doubtful crop each letter of
an entry earns a bonus, since faint letters read as blanks.
"""
