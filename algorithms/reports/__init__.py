"""What reports are built from: pages, charts, pictures and colours."""
