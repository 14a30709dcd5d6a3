"""What both SWIM methods return."""

import enum
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import WIND_THRESHOLDS_KT
from stormswath.pipeline.physics.vortex import RADII_KM


class Status(enum.IntEnum):
    """With `WEAK_SIGNAL` the data only cap the storm's strength, and climatology does the rest."""

    RETRIEVED = 0
    WEAK_SIGNAL = 1
    NO_SIGNAL = 2
    CENTRE_NOT_OBSERVED = 3
    TOO_FEW_SAMPLES = 4


def _unknown(*shape: int) -> Any:
    return field(default_factory=lambda: np.full(shape, np.nan))


@dataclass
class StormFix:
    """A symmetric storm, plus the steady flow `added_ms` (east + i north). Unknowns are NaN.

    `environment_k` is the warm-core channel without the storm, at each sample. Profiles are at
    `RADII_KM`, and each `*_spread` is one standard deviation. Wind radii are by threshold, then
    quadrant.
    """

    status: Status
    environment_k: Array
    central_pressure_hpa: float = np.nan
    central_pressure_spread: float = np.nan
    max_wind_ms: float = np.nan
    max_wind_spread: float = np.nan
    max_wind_radius_km: float = np.nan
    core_km: complex = complex(np.nan, np.nan)
    added_ms: complex = 0j
    pressure_hpa: Array = _unknown(len(RADII_KM))
    pressure_spread: Array = _unknown(len(RADII_KM))
    wind_ms: Array = _unknown(len(RADII_KM))
    wind_spread: Array = _unknown(len(RADII_KM))
    mean_radii_km: Array = _unknown(len(WIND_THRESHOLDS_KT))
    mean_radii_spread: Array = _unknown(len(WIND_THRESHOLDS_KT))
    radii_km: Array = _unknown(len(WIND_THRESHOLDS_KT), 4)
    radii_spread: Array = _unknown(len(WIND_THRESHOLDS_KT), 4)
