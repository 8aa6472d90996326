"""What is wrong with a scene as its sensor delivered it, and how that is mended. It knows no target."""
