"""How much of a target is there, and where best to see it."""
