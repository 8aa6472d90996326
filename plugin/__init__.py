"""Loading and unloading: the provider, the menu and the dock."""
