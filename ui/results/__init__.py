"""A run's detections and threshold."""
