"""Text as such: how it is folded, shown, drawn and read from users' files."""
