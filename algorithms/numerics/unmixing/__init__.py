"""How much of each material a pixel holds: endmembers, fractions, and the components of a scene."""
