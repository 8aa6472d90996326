"""Says what is there: names spectra, maps materials, and measures absorptions."""
