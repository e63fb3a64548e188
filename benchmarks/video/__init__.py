"""Speed, recall and memory on video."""
