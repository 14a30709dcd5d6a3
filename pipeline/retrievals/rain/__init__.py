"""Rain from the window channels."""
