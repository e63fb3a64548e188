"""What the training of several networks shares."""
