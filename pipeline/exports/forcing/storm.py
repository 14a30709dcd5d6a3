"""A storm's passes, made into a storm that can be asked for at any time and place."""

import functools
from dataclasses import dataclass

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array
from stormswath.config.constants import DEGREE_KM, KNOT_MS, QUADRANTS
from stormswath.config.intensity import usual_wind_kt
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.exports.choosing import Rows
from stormswath.pipeline.exports.forcing.path import HOUR, Around, StormPath, hours_of
from stormswath.pipeline.exports.forcing.rain import CarriedRain
from stormswath.pipeline.exports.forcing.vortices import Profiles, balanced_profiles
from stormswath.pipeline.exports.passes import read_array, stack_of
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.results.catalog import pass_times
from stormswath.pipeline.results.history import storm_history, with_pressure
from stormswath.pipeline.results.kept_tracks import kept_track
from stormswath.pipeline.retrievals.pressure.climatology import environment_hpa

_SHAPE_HOURS = 9.0
# The storm stands alone within this many gale radii, between these limits, and has given way to
# the background at this many times that distance.
_OWN_RADII, _OWN_KM, _FADED = 1.25, (300.0, 900.0), 1.8
_TABLE_KM, _CALM_MS = np.arange(0, 2400, 0.5), 0.02


@dataclass(frozen=True)
class CarriedStorm:
    """`series` is the hourly history, and `profiles` its vortices. Imagers alone give neither."""

    rows: Rows
    time: np.ndarray
    path: StormPath
    series: dict[str, np.ndarray]
    profiles: Profiles | None
    rain: CarriedRain | None

    @property
    def title(self) -> str:
        return " ".join(dict.fromkeys(self.rows[-1].get(k, "") for k in ("storm_id", "storm_name")))

    @functools.cached_property
    def hours(self) -> Array:
        return hours_of(self.time)

    def around(self, lat: Array, lon: Array, hour: float) -> Around:
        return Around(lat, lon, *self.path.position(hour))

    def window(
        self, lat: Array, lon: Array, hour: float, half_km: float
    ) -> tuple[tuple[slice, slice], Around]:
        """The part of a map that holds all that is this near the storm."""
        (centre_lat, centre_lon), half_deg = self.path.position(hour), half_km / DEGREE_KM
        narrowest = np.cos(np.radians(min(abs(centre_lat) + half_deg, 89)))
        rows = _span(np.abs(lat - centre_lat) <= half_deg)
        columns = _span(np.abs(wrapped_lon(lon - centre_lon)) <= half_deg / narrowest)
        return (rows, columns), self.around(lat[rows], lon[columns], hour)

    def calm_km(self, hour: float) -> float:
        """Beyond this there is only the environment."""
        if not self.profiles:
            return self.reach_km(hour)
        windy = self._at(self.profiles.wind_ms, hour) > _CALM_MS
        return float(RADII_KM[windy].max(initial=self.reach_km(hour)))

    def own_km(self, hour: float) -> float:
        gale_km = np.interp(hour, self.hours, self.series["r34"]) if self.series else 0
        return float(np.clip(_OWN_RADII * np.nan_to_num(gale_km), *_OWN_KM))

    def reach_km(self, hour: float) -> float:
        return _FADED * self.own_km(hour)

    def weight(self, radius_km: Array, hour: float) -> Array:
        """1 in the storm, falling to 0 as a cosine."""
        beyond = np.clip((radius_km / self.own_km(hour) - 1) / (_FADED - 1), 0, 1)
        return (1 + np.cos(np.pi * beyond)) / 2

    def fields(self, around: Around, hour: float) -> tuple[Array, Array, Array]:
        """Pressure, eastward wind and northward wind. The motion's part fades with the weight."""
        assert self.profiles
        pressure_hpa, wind_ms, inflow_deg, added_ms = (self._at(p, hour) for p in self.profiles)
        turn = np.copysign(np.radians(90 + inflow_deg), self.path.position(hour)[0])
        tables = [pressure_hpa, wind_ms * np.cos(turn), wind_ms * np.sin(turn)]
        tables.append(self.weight(RADII_KM, hour))
        index = np.minimum(around.radius_km / _TABLE_KM[1] + 0.5, len(_TABLE_KM) - 1).astype(int)
        pressure, radial, tangential, weight = (
            np.interp(_TABLE_KM, RADII_KM, table).astype(np.float32).take(index) for table in tables
        )
        (east, north), added = around.outward(), complex(added_ms)
        return (
            pressure,
            radial * east - tangential * north + weight * added.real,
            radial * north + tangential * east + weight * added.imag,
        )

    def _at(self, hourly: np.ndarray, hour: float) -> np.ndarray:
        before, share = divmod(hour - self.hours[0], 1)
        after = min(int(before) + 1, len(hourly) - 1)
        return (1 - share) * hourly[int(before)] + share * hourly[after]


def carried_storm(
    archive: Archive, rows: Rows, step: np.timedelta64 = HOUR, with_rain: bool = True
) -> CarriedStorm:
    """From a storm's rows of the catalogue. It spans its passes, out to whole steps."""
    seen = pass_times(row["time"] for row in rows)
    time = whole_steps(whole_steps(seen, step), HOUR)
    ends = [rows[0], rows[-1]]
    stack = stack_of(archive, [row["store"] for row in (rows if with_rain else ends)])

    def read(name: str, row: dict) -> np.ndarray:
        return read_array(archive, stack, name, row["store"])

    motions_ms = [
        complex(read("storm_eastward_motion", row), read("storm_northward_motion", row))
        for row in ends
    ]
    path = StormPath.of(rows, kept_track(archive, rows[0]["storm_id"]), motions_ms)
    rain = profiles = None
    if with_rain and any(wet := ["max_rain_rate" in row for row in rows]):
        maps = np.array([read("rain_rate", row) for row in rows if "max_rain_rate" in row])
        rain = CarriedRain(hours_of(seen[wet]), maps, stack.axis_m / 1e3)
    if series := storm_history(rows, time):
        hours = hours_of(time)
        series |= _shape(with_pressure(rows), hours)
        if np.isnan(series["max_wind_speed"]).all():
            # Kidder's published method gives none.
            usual_kt = usual_wind_kt(series["central_pressure"], series["environmental_pressure"])
            series["max_wind_speed"] = usual_kt * KNOT_MS
        profiles = balanced_profiles(series, path.position(hours)[0], path.motion_ms(hours))
    return CarriedStorm(rows, time, path, series, profiles, rain)


def whole_steps(time: np.ndarray, step: np.timedelta64) -> np.ndarray:
    """From the last whole step of the clock before these times to the first after them."""
    epoch = np.datetime64(0, "s")
    return epoch + step * np.arange((time[0] - epoch) // step, 1 - (epoch - time[-1]) // step)


def _span(wanted: np.ndarray) -> slice:
    places = np.flatnonzero(wanted)
    return slice(places[0], places[-1] + 1) if len(places) else slice(0)


def _shape(rows: Rows, hours: Array) -> dict[str, Array]:
    """What the history leaves out: each a mean of the passes, most of all the nearest in time."""
    time = pass_times(row["time"] for row in rows)
    of_passes = {"max_wind_radius": [row.get("max_wind_radius", np.nan) for row in rows]}
    of_passes["environmental_pressure"] = [
        row.get("environmental_pressure")
        or environment_hpa(row["storm_lat"], wrapped_lon(row["storm_lon"]), when)[0]
        for row, when in zip(rows, time, strict=True)
    ]
    for name in ("r50", "r64"):
        columns = [f"{name}_{quadrant.lower()}" for quadrant in QUADRANTS]
        of_passes[name] = [np.mean([row.get(c, np.nan) for c in columns]) for row in rows]
    nearness = (1 + ((hours[:, None] - hours_of(time)) / _SHAPE_HOURS) ** 2) ** -2
    series = {}
    for name, values in of_passes.items():
        weight = nearness * np.isfinite(values)
        with np.errstate(invalid="ignore"):
            series[name] = weight @ np.nan_to_num(values) / weight.sum(axis=1)
    return series
