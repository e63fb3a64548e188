"""What a store knows about each file, apart from its lines."""
