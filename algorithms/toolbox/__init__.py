"""The Processing tools, and what they share: parameters, inputs, styles and help."""
