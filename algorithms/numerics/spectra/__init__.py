"""Single spectra: resampling, gaps and the continuum."""
