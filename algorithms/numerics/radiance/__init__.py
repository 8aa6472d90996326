"""Radiance and counts: telling them from reflectance, and estimating the way from one to the other."""
