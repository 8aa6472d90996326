"""Scenes: their readers, what is judged of them, and their pixels as reflectance."""
