"""What annotating, filtering and counting cost in a large store."""
