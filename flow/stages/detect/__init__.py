"""Where in a picture the lines of text are."""
