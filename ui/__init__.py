"""The dock: one small widget a file, one state object, and background tasks."""
