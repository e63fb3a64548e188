"""The speed of indexing born-digital PDFs."""
