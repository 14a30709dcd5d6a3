"""Corrections to brightness temperatures: limb darkening and footprint restoration."""
