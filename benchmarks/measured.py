"""Storms for the test bed whose structure was measured, and owes nothing to the retrieval.

One kind is Kidder's composites of soundings. The other has the winds that airborne radar saw, and
the warm core that balances them.
"""

import functools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from benchmarks.common import DATA
from stormswath.config.constants import DEGREE_KM, KNOT_MS
from stormswath.pipeline.physics import vortex, weighting
from stormswath.pipeline.simulation.storm import Storm
from workflows.tables import flights

RADII_KM = np.arange(0.0, 2500, 2)
_AIR = weighting.composite("west_pacific")
# Above this the radar sees only towers, so the pressure gradient is closed off by the second.
_RADAR_TOP_KM, _CALM_KM = 14.0, 18.0
_SURFACE_FACTOR = 0.78  # In the outer storm, dropsondes give 0.75 to 0.8 (Franklin et al. 2003).


@dataclass(frozen=True, eq=False)
class Measured(Storm):
    """`anomaly_k(level, radius)` is at `RADII_KM`. The parent gives only the rain and the sea."""

    anomaly_k: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def hydrostatic_hpa(self, radius_km: np.ndarray | float) -> np.ndarray:
        fall = _AIR.log_pressure_fall(self.anomaly_k.T)
        return self.environment_hpa * np.exp(-np.interp(radius_km, RADII_KM, fall))

    def upper_air(self, position_km: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        radius_km = np.abs(position_km - self.tilt_km)
        levels = zip(self.anomaly_k, np.eye(len(self.anomaly_k)), strict=True)
        return [(np.interp(radius_km, RADII_KM, level), unit) for level, unit in levels]


def kidder_storm(basin: str, idealised: bool) -> Measured:
    """His rings, joined smoothly and taken to nothing within the swath. It has no rain."""
    composite = weighting.composite(basin)
    rings = composite.anomaly_k if idealised else composite.measured_k
    degrees = [-0.5, *np.arange(0.5, 7), 10, 30]
    anomaly_k = PchipInterpolator(degrees, [rings[0], *rings, 0 * rings[0], 0 * rings[0]])
    return Measured(
        lon=-48 if basin == "atlantic" else 135,
        motion_ms=0j,
        peak_rain_mm_h=0.0,
        anomaly_k=anomaly_k(RADII_KM / DEGREE_KM).T,
    )


@functools.cache
def hurricane_flights() -> pd.DataFrame:
    every = flights.flights(DATA)
    return every[(every.max_wind_ms > 60 * KNOT_MS) & (every.r34 > 0)].reset_index(drop=True)


@functools.cache
def radar() -> xr.Dataset:
    return flights.composites(DATA)


def radar_storm(flight: pd.Series, rng: np.random.Generator) -> Measured:
    """The composite of the flight's strength, on its radius of maximum wind.

    Beyond the radar's reach the wind falls off through the best track's gale radius, and the
    warmth has the shape of one of Kidder's composites.
    """
    composite = radar().sel(max_wind_ms=flight.max_wind_ms, method="nearest")
    seen_km = flights.radii_km(composite, flight.peak_km)
    wind = composite.tangential_wind.sel(height=slice(1, _RADAR_TOP_KM))
    filled_ms = wind.to_pandas().interpolate(axis=1, limit_direction="both").to_numpy()
    smooth_ms = gaussian_filter1d(gaussian_filter1d(filled_ms, 1, 0), 1, 1)
    wind_ms = np.array([np.interp(RADII_KM, [0, *seen_km], [0, *row]) for row in smooth_ms])
    wind_ms *= _outer_decay(wind_ms[0, -1], seen_km[-1], flight.r34)

    f = vortex.coriolis(flight.lat)
    slope = (wind_ms**2 / np.maximum(RADII_KM, 1) + 1e3 * f * wind_ms) / vortex.GAS_TERM
    heights_km = [*wind.height.values, _CALM_KM]
    on_levels = np.array([np.interp(_AIR.height_km, heights_km, [*c, 0]) for c in slope.T])
    warming = np.gradient(on_levels, np.log(_AIR.pressure_hpa), axis=1)  # (radius, level)
    warming *= (slope[0] / (_AIR.log_pressure_fall(warming) + 1e-30))[:, None]

    rings = weighting.composite(rng.choice(weighting.COMPOSITES)).anomaly_k
    shapes = rings / _AIR.log_pressure_fall(rings)[:, None]
    outer = shapes[1:5].mean(axis=0) * slope[0, :, None]
    beyond = np.clip((RADII_KM - seen_km[-1]) / 50, 0, 1)[:, None]
    per_km = warming + beyond * (outer - warming)
    anomaly_k = cumulative_trapezoid(per_km[::-1], dx=RADII_KM[1], axis=0, initial=0)[::-1]
    return Measured(
        flight.lat,
        flight.lon,
        np.datetime64(flight.time, "ns"),
        flight.motion_ms,
        deficit_hpa=1013 - flight.hpa,
        eyewall_km=flight.peak_km,
        tilt_km=complex(*rng.normal(0, 6, 2)),
        peak_rain_mm_h=min(8 + 0.6 * flight.max_wind_ms, 50),
        wall_ratio=1.1 * rng.lognormal(0, 0.2),
        lopsided=rng.uniform(0.1, 0.7) + 2 * np.clip((45 - flight.max_wind_ms) / 25, 0, 1),
        seed=int(rng.integers(1 << 30)),
        anomaly_k=anomaly_k.T,
    )


def _outer_decay(edge_ms: float, edge_km: float, r34_km: float) -> np.ndarray:
    """1 within `edge_km`, and beyond it a power law that fades over three gale radii or more."""
    gale_km = max(vortex.MEAN_PER_EXTENT * r34_km, 1.1 * edge_km)

    def fade(radius_km: np.ndarray | float) -> np.ndarray:
        return np.exp((edge_km**2 - radius_km**2) / max(3 * gale_km, 650) ** 2)

    at_gale = 34 * KNOT_MS / _SURFACE_FACTOR / edge_ms / fade(gale_km)
    exponent = np.clip(-np.log(at_gale) / np.log(gale_km / edge_km), 0.1, 0.8)
    outside_km = np.maximum(RADII_KM, edge_km)
    return (outside_km / edge_km) ** -exponent * fade(outside_km)
