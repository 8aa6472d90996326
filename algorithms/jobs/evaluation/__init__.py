"""Jobs that measure a method: against truth, and on implanted targets."""
