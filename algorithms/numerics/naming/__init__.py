"""Which material a spectrum is: by its absorptions, by its whole shape, and in a contest with a target."""
