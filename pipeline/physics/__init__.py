"""Microwave and vortex physics, as plain functions on arrays."""
