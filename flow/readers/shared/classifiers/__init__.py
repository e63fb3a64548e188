"""What `crf`, `segment`, `scan` and `windows` share: classified windows, and their paths."""
