"""Longitudes across the date line."""

from typing import Any


def wrapped_lon(degrees: Any) -> Any:
    """A longitude or a difference of two, as a number or an array, from -180 up to 180."""
    return (degrees + 180) % 360 - 180
