"""GPM 2A DPR (version 07), with 10.65 GHz H from the same orbit's 1C GMI file."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from stormswath.config.angles import unit_vectors
from stormswath.config.arrays import Array
from stormswath.config.constants import EARTH_RADIUS_KM
from stormswath.readers.aircraft.profiles import Profiles, checked, echoes
from stormswath.readers.files.container import Container
from stormswath.readers.swath import Swath
from stormswath.readers.swaths.gpm_1c import scan_times

_REFLECTIVITY = "FS/PRE/zFactorMeasured"
_FLOORS_DBZ = (12, 17)
# GMI's 32 by 19 km footprint holds some 25 radar footprints, and sees rain that the ray does not.
_MISMATCH_K = 20.0
_SCANS_AT_ONCE = 300
_MATCH_KM, _MATCH_TIME = 12.0, np.timedelta64(5, "m")


def accepts(file: Container) -> bool:
    return _REFLECTIVITY in file


def read_dpr(file: Container) -> Profiles:
    """The rays in which the radar found precipitation."""
    if len(file.shape(_REFLECTIVITY)) != 4:
        raise ValueError("holds one radar frequency; the 2A DPR product has both")
    raining = file.raw("FS/PRE/flagPrecip") > 0
    if not raining.any():
        raise ValueError("the radar found no precipitation in this file")

    def rays(name: str) -> Array:
        blocks = (slice(s, s + _SCANS_AT_ONCE) for s in range(0, len(raining), _SCANS_AT_ONCE))
        return np.concatenate(
            [file.values(name, b)[raining[b]] for b in blocks if raining[b].any()]
        )

    z, unknown = rays(_REFLECTIVITY), np.full(raining.sum(), np.nan)
    return checked(
        Profiles(
            echoes(z[..., 0], _FLOORS_DBZ[0]),
            echoes(z[..., 1], _FLOORS_DBZ[1]),
            rays("FS/PRE/height") / 1e3,
            np.nan_to_num(rays("FS/PRE/binClutterFreeBottom")).astype(int) - 1,
            np.nan_to_num(rays("FS/VER/heightZeroDeg")) / 1e3,  # Fill when the surface freezes.
            rays("FS/PRE/localZenithAngle")[:, 0],
            unknown,
            np.full_like(unknown, _MISMATCH_K),
            unknown,
            unknown,
            rays("FS/PRE/landSurfaceType") < 100,
            rays("FS/Latitude"),
            rays("FS/Longitude"),
            np.broadcast_to(scan_times(file, "FS")[:, None], raining.shape)[raining],
        )
    )


def with_radiometer(profiles: Profiles, swath: Swath) -> Profiles:
    """Give each profile the nearest sample of the imager's 10 GHz H channel."""
    group = next((group for group in swath.groups if "10H" in group["channel"]), None)
    if group is None:
        raise ValueError(f"{swath.sensor.title} has no 10.7 GHz H channel")
    tb = group["tb"].sel(channel="10H").values
    valid = np.isfinite(tb)
    if not valid.any():
        raise ValueError("holds only fill at 10.7 GHz H")
    tree = KDTree(_on_sphere(group["lat"].values[valid], group["lon"].values[valid]))
    apart_km, nearest = tree.query(_on_sphere(profiles.lat, profiles.lon))
    time = np.broadcast_to(group["time"].values[:, None], valid.shape)[valid][nearest]
    matched = (apart_km < _MATCH_KM) & ~(np.abs(time - profiles.time) > _MATCH_TIME)
    if not matched.any():
        raise ValueError("none of its samples is near a radar profile; give the same orbit")
    incidence = np.nan_to_num(
        group["incidence"].values[valid][nearest], nan=swath.sensor.incidence_deg
    )
    return replace(
        profiles, tb=np.where(matched, tb[valid][nearest], np.nan), incidence_deg=incidence
    )


def _on_sphere(lat: Array, lon: Array) -> Array:
    return EARTH_RADIUS_KM * unit_vectors(lat, lon).T
