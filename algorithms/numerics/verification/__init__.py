"""Whether a detection is the material that was asked for. It is the same for every method, and uses no detector."""
