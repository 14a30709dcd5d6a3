"""Pressure and wind from the warm core."""
