"""Validated settings, sensor descriptions and the shipped tables."""

from stormswath.config.errors import InputError, SettingsError
from stormswath.config.sensors import Channel, Sensor, get_sensor
from stormswath.config.settings import Settings, load_settings

__all__ = [
    "Channel",
    "InputError",
    "Sensor",
    "Settings",
    "SettingsError",
    "get_sensor",
    "load_settings",
]
