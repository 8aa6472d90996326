"""The Explore tab: looking at a scene before anything is searched for."""
