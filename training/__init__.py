"""The seeded commands that make the weights which Glyphflow ships."""
