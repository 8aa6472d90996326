"""The upper half of the dock: scene, target, method and the Run button."""
