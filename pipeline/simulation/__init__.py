"""Synthetic storms, the instruments that look at them, and training sets."""
