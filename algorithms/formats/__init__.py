"""Files: scenes as blocks of pixels, spectral libraries, and outputs."""
