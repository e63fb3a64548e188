"""Pictures of text in any script, as cameras and codecs deliver them."""
