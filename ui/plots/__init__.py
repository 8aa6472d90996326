"""Spectra and ROC curves."""
