"""The channels that are known to have failed, by satellite and date."""

import csv
import functools

import numpy as np

from stormswath.config.constants import DATA
from stormswath.config.sensors import Sensor


def dead_channels(sensor: Sensor, platform: str, time: np.datetime64) -> set[str]:
    day = str(time)[:10]
    return {
        name
        for row in _faults()
        if (row["sensor"], row["platform"]) == (sensor.name, platform)
        and row["first_day"] <= day <= (row["last_day"] or day)
        for name in row["channels"].split() or sensor.channel_names
    }


@functools.cache
def _faults() -> list[dict[str, str]]:
    lines = (DATA / "dead_channels.csv").read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
