"""Which material a spectrum is: a mineral by its absorptions, and a land cover by its whole shape."""
