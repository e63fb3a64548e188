"""PDF: its pages as a viewer draws them, and the text that they hold."""
