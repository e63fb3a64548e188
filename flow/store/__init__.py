"""The store: manifests, parts and segments."""
