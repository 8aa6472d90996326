"""The paper's building blocks as jobs of their own."""
