"""Training of the weights and statistics that the word readers ship with."""
