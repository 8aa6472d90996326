"""What text formats share: encodings, numbers, units and ENVI headers."""
