"""What a user makes of detections: marks and notes, and places to visit."""
