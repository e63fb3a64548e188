"""The saved queries and waiting alerts that a store keeps."""
