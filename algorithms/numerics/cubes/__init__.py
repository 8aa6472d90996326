"""A scene as blocks of pixels, and the sums, samples and threads that work on them."""
