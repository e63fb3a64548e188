"""Elagouni's two readers, and the lattice of windows that both decode."""
