"""The map: layers, and clicks on it."""
