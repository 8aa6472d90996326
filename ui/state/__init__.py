"""What the dock knows. Widgets change it and listen to it; they never talk to each other."""
