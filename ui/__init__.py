"""The dock: one small widget a file, all of them watching one state."""
