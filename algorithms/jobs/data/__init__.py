"""Jobs that describe, convert or make scenes and spectra."""
