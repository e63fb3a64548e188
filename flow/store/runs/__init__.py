"""What a run keeps in the store while it works."""
