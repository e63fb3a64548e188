"""Accuracy in scripts other than Latin and Chinese, and what reading them costs those two."""
