"""Longitudes across the date line, and places on a sphere."""

from typing import Any

import numpy as np

from stormswath.config.arrays import Array


def wrapped_lon(degrees: Any) -> Any:
    """A longitude or a difference of two, as a number or an array, from -180 up to 180."""
    return (degrees + 180) % 360 - 180


def unit_vectors(lat: Any, lon: Any) -> Array:
    """The upward direction at each place, as `(3, ...)`: toward 0°E, 90°E and the north pole."""
    lat, lon = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    across = np.cos(lat)
    return np.array([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])


def lat_lon_of(vectors: Array) -> tuple[Array, Array]:
    """The inverse of `unit_vectors`, for vectors of any length."""
    x, y, z = vectors
    return np.degrees(np.arctan2(z, np.sqrt(x**2 + y**2))), np.degrees(np.arctan2(y, x))
