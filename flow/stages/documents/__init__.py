"""Take the text of a PDF from its text layer, and read only what that does not hold."""
