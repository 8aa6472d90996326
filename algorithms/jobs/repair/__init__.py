"""A scene's health, and its repair within a job, as a file or as an array."""
