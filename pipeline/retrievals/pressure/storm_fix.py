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


@dataclass(frozen=True)
class StormFix:
    """A symmetric storm, plus the steady flow `added_ms` (east + i north). Unknowns are NaN.

    Profiles are at `RADII_KM`, and each `*_spread` is one standard deviation. Wind radii are by
    threshold, then quadrant. `misfit` is the scatter of the samples about this storm, over what
    was expected of them. `typical` is the prior's vortex that is most like it, and `deep_share`
    of the deficit is owed to a core that the sounder saw.
    """

    status: Status
    central_pressure_hpa: float = np.nan
    central_pressure_spread: float = np.nan
    max_wind_ms: float = np.nan
    max_wind_spread: float = np.nan
    max_wind_radius_km: float = np.nan
    misfit: float = np.nan
    typical: Any = None
    deep_share: float = 1.0
    added_ms: complex = 0j
    pressure_hpa: Array = _unknown(len(RADII_KM))
    pressure_spread: Array = _unknown(len(RADII_KM))
    wind_ms: Array = _unknown(len(RADII_KM))
    wind_spread: Array = _unknown(len(RADII_KM))
    inflow_deg: Array = field(default_factory=lambda: np.zeros(len(RADII_KM)))
    mean_radii_km: Array = _unknown(len(WIND_THRESHOLDS_KT))
    mean_radii_spread: Array = _unknown(len(WIND_THRESHOLDS_KT))
    radii_km: Array = _unknown(len(WIND_THRESHOLDS_KT), 4)
    radii_spread: Array = _unknown(len(WIND_THRESHOLDS_KT), 4)
