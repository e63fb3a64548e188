"""The word readers."""
