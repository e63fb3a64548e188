"""The pipeline's own recogniser as a word reader."""
