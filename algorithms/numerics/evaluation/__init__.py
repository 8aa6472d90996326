"""From scores to decisions: thresholds, regions, ROC curves, implants and the detection limit."""
