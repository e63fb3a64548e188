"""From readings to one record for each text. Nothing here needs pixels or a network."""
