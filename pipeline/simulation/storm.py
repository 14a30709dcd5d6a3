"""A synthetic tropical cyclone: pressure, wind, rain and warm core.

Its pressure is the sum of two Holland (1980) profiles, which is not the family of vortices that
the retrieval fits. Positions are complex kilometres from the centre, east + i north.
"""

import functools
from dataclasses import dataclass

import numpy as np

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import KNOT_MS
from stormswath.grids.footprints import Blur
from stormswath.grids.grid import StormGrid
from stormswath.pipeline.physics import vortex, weighting
from stormswath.readers.track import Track

_RASTER_KM, _RASTER_HALF_CELLS = 2.5, 280
_RADII_KM = np.arange(0.5, 3500, 1.0)


@dataclass(frozen=True)
class Storm:
    """`deficit_hpa` is the environment's pressure less the centre's.

    `outer_share` of it belongs to a broad outer vortex of radius `outer_km`. The warm core has
    the shape `weighting.core_profiles(*core)` and lies `tilt_km` from the surface centre. In the
    eye, `low_share` of the deficit is owed to a second core at `low_hpa`, and far out the square
    of that share. The upper air also warms by `gradient_k` per 1000 km and carries waves of
    `waves_k`. The heaviest rain is `wall_ratio` times as far out as the wind's peak, and varies
    around the eye by the share `lopsided`.
    """

    lat: float = 18.0
    lon: float = -48.0
    time: np.datetime64 = np.datetime64("2024-09-10T06:00", "ns")
    motion_ms: complex = -4 + 3j
    environment_hpa: float = 1013.0
    deficit_hpa: float = 60.0
    eyewall_km: float = 40.0
    peakedness: float = 1.6
    outer_km: float = 200.0
    outer_share: float = 0.2
    core: tuple[float, float, float] = (270.0, 0.5, 0.25)
    low_share: float = 0.25
    low_hpa: float = 600.0
    tilt_km: complex = 0j
    gradient_k: complex = -1j
    waves_k: float = 0.3
    peak_rain_mm_h: float = 35.0
    wall_ratio: float = 1.1
    lopsided: float = 0.4
    seed: int = 0

    @property
    def central_pressure_hpa(self) -> float:
        return self.environment_hpa - self.deficit_hpa

    def pressure_hpa(self, radius_km: Array) -> Array:
        radius = np.maximum(radius_km, 0.1)
        inner = np.exp(-((self.eyewall_km / radius) ** self.peakedness))
        outer = np.exp(-((self.outer_km / radius) ** 1.5))
        risen = inner + (outer - inner) * self.outer_share
        return self.central_pressure_hpa + self.deficit_hpa * risen

    def wind_ms(self, position_km: Vectors) -> Array:
        """The surface wind speed: gradient balance, reduced, plus half the motion."""
        slope = np.gradient(np.log(self.pressure_hpa(_RADII_KM)), _RADII_KM)
        half_fr = vortex.coriolis(self.lat) * _RADII_KM * 500
        gradient = np.sqrt(half_fr**2 + vortex.GAS_TERM * _RADII_KM * slope) - half_fr
        radius = np.maximum(np.abs(position_km), 1e-3)
        # Peak one-minute winds in the eyewall match the gradient wind; far out they are 0.8 of it.
        speed = (0.8 + 0.2 * np.exp(-((radius / (3 * self.eyewall_km)) ** 2))) * np.interp(
            radius, _RADII_KM, gradient
        )
        return np.abs(
            speed * np.copysign(1, self.lat) * 1j * position_km / radius + self.motion_ms / 2
        )

    @property
    def max_wind_ms(self) -> float:
        return float(self._polar_wind().max())

    def mean_wind_radius_km(self, threshold_kt: float) -> float:
        strong = self._polar_wind().mean(axis=0) >= threshold_kt * KNOT_MS
        return float(_RADII_KM[:900][strong].max(initial=0))

    def _polar_wind(self) -> Array:
        return self.wind_ms(np.outer(np.exp(2j * np.pi * np.arange(36) / 36), _RADII_KM[:900]))

    def rain_mm_h(self, position_km: Vectors, width_km: float = 0.0) -> Array:
        """Rain at points, averaged under a Gaussian of half-power width `width_km`."""
        raster = Blur(self._raster_grid, width_km)(self._rain) if width_km else self._rain
        row, column = (
            np.clip(np.rint(axis / _RASTER_KM).astype(int) + _RASTER_HALF_CELLS, 0, len(raster) - 1)
            for axis in (position_km.imag, position_km.real)
        )
        return raster[row, column]

    def upper_air(self, position_km: Vectors) -> list[tuple[Array, Array]]:
        """The temperature anomaly, as pairs of a horizontal field and a vertical profile."""
        air, rng = weighting.composite("west_pacific"), np.random.default_rng([self.seed, 1])
        radius = np.abs(position_km - self.tilt_km)
        fall = np.interp(
            radius, _RADII_KM, np.log(self.environment_hpa / self.pressure_hpa(_RADII_KM))
        )
        # The eye's warmth reaches higher than the outer storm's.
        peak, depth, cap = self.core
        shapes = weighting.core_profiles([0.92 * peak, 1.08 * peak], depth, cap)
        shapes /= air.log_pressure_fall(shapes)[:, None]
        low = weighting.low_core(self.low_hpa)
        shapes += np.array([[self.low_share], [self.low_share**2]]) * (
            low / air.log_pressure_fall(low) - shapes
        )
        inner = np.exp(-radius / max(150, 2 * self.eyewall_km))
        modes = [(fall * inner, shapes[0]), (fall * (1 - inner), shapes[1])]
        slope = (position_km * np.conj(self.gradient_k)).real / 1000
        modes.append((slope, np.cos(np.log(air.pressure_hpa / 400) * 1.9)))
        for level_hpa in (90, 200, 450):
            wavenumbers = np.exp(2j * np.pi * rng.random(2)) * 2 * np.pi / rng.uniform(900, 3000, 2)
            wave = sum(np.cos((position_km * k).real + rng.uniform(0, 7)) for k in wavenumbers)
            shape = np.exp(-0.5 * (np.log(air.pressure_hpa / level_hpa) / 0.35) ** 2)
            modes.append((self.waves_k * np.asarray(wave), shape))
        return modes

    def track(self, storm_id: str = "SIMULATED") -> Track:
        """Six-hourly fixes for a day, with the true intensity."""
        hours = np.arange(-12, 13, 6)
        moved_km = self.motion_ms * 3.6 * hours
        lat, lon = StormGrid(self.lat, self.lon).unproject(moved_km.real, moved_km.imag)
        return Track(
            storm_id,
            "SIMULATED",
            self.time + hours.astype("timedelta64[h]"),
            lat,
            lon,
            np.full(5, self.max_wind_ms / KNOT_MS),
            np.full(5, self.central_pressure_hpa),
            np.full((5, 3, 4), np.nan),
            np.full(5, np.nan),
            np.ones(5, bool),
        )

    @property
    def _raster_grid(self) -> StormGrid:
        return StormGrid(self.lat, self.lon, _RASTER_KM, _RASTER_HALF_CELLS)

    @functools.cached_property
    def _rain(self) -> Array:
        """A lopsided eyewall and two spiral bands, broken into cells."""
        rng, (x, y) = np.random.default_rng([self.seed, 0]), self._raster_grid.xy_km
        radius, angle = np.hypot(x, y) + 1, np.arctan2(y, x) * np.copysign(1, self.lat)
        lopsided = np.maximum(1 + self.lopsided * np.cos(angle - rng.uniform(0, 7)), 0)
        wall_km = self.wall_ratio * self.eyewall_km
        wall = np.exp(-0.5 * ((radius - wall_km) / (6 + 0.2 * self.eyewall_km)) ** 2)
        spiral = np.cos(angle + 3 * np.log(radius) + rng.uniform(0, 7)) ** 8
        outside = np.clip(radius / self.eyewall_km - 0.8, 0, 1)
        bands = outside * (0.55 * spiral * np.exp(-radius / 260) + 0.25 * np.exp(-radius / 110))
        cells = Blur(self._raster_grid, 18)(rng.standard_normal(x.shape, np.float32))
        rain = (wall + bands) * lopsided * np.exp(0.4 * cells / cells.std() - 0.08)
        rain = self.peak_rain_mm_h * (0.75 * rain * np.exp(-((radius / 480) ** 6)) - 0.015)
        return np.clip(rain, 0, 64).astype(np.float32)


def random_storm(seed: int) -> Storm:
    """Storms from depression to category 5, varied in size, core, latitude and surroundings."""
    rng = np.random.default_rng([seed, 2])
    lat, deficit = rng.uniform(10, 32) * rng.choice([-1, 1]), 8 + 100 * rng.beta(1.1, 2.2)

    def vector(scale: float) -> complex:
        return complex(*rng.normal(0, scale, 2))

    return Storm(
        lat=lat,
        lon=-48 if lat > 0 else 80,
        motion_ms=vector(3.5),
        environment_hpa=(1013 if lat > 0 else 1010) + rng.normal(0, 2),
        deficit_hpa=deficit,
        eyewall_km=float(np.clip(75 * np.exp(-deficit / 75 + rng.normal(0, 0.4)), 10, 130)),
        peakedness=1.1 + deficit / 160 + rng.uniform(0, 0.35),
        outer_km=rng.uniform(130, 330),
        outer_share=rng.uniform(0.08, 0.3),
        core=(rng.uniform(220, 340), rng.uniform(0.4, 0.6), rng.uniform(0, 0.45)),
        tilt_km=vector(14),
        gradient_k=vector(0.9),
        waves_k=rng.uniform(0.1, 0.6),
        peak_rain_mm_h=min(12 + 0.45 * deficit, 50),
        low_share=rng.uniform(0, 0.35),
        seed=seed,
    )
