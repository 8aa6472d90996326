"""Endmembers, fractions and components of a scene, from file to file and on arrays."""
