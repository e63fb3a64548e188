"""Elagouni's two readers, and the borders between characters that both look for."""
