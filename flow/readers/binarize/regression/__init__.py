"""Weinman and others' binariser: regression mixtures, and a choice among their masks.

Mixtures of three to five colour surfaces propose masks, and a logistic regression over products of
their features chooses. Unlike section 4 of the paper, it adds candidates from the picture with its
light levelled, since no quadratic follows the edge of a shadow. Its choice uses 32 features of our
own and a ridge penalty, where the paper has more features and a sparse prior.
"""
