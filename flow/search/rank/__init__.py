"""How well a line's evidence spells a term."""
