"""The commands that change a store without reading any picture."""
