"""IBTrACS as netCDF, and what its CSV shares with that.

Intensities are the US agencies', or else the WMO centre's.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from stormswath.readers.files.container import Container
from stormswath.readers.track import TRACK_THRESHOLDS_KT, Standing
from stormswath.readers.tracks.names import is_atcf_id
from stormswath.readers.tracks.rows import NOT_TROPICAL, Row, Rows

# How long each agency averages its winds (IBTrACS technical documentation).
WIND_MINUTES: dict[str, float] = {
    **dict.fromkeys(("usa", "atcf", "hurdat_atl", "hurdat_epa", "cphc", "jtwc"), 1),
    **dict.fromkeys(("tokyo", "jma", "hko", "kma", "reunion", "bom", "nadi", "wellington"), 10),
    **{"cma": 2, "newdelhi": 3, "imd": 3},
}
# Each quantity's variables, best first: version 4, then version 3.
_VARIABLES = {
    "sid": ("sid", "storm_sn"),
    "time": ("time", "time_wmo", "source_time"),
    "lat": ("lat", "usa_lat", "lat_wmo", "lat_for_mapping"),
    "lon": ("lon", "usa_lon", "lon_wmo", "lon_for_mapping"),
    "wmo_wind": ("wmo_wind", "wind_wmo"),
    "wmo_pres": ("wmo_pres", "pres_wmo"),
}


def is_wanted(sid: str, rows: Rows) -> bool:
    """A serial id begins with the year in which the storm did."""
    return not re.fullmatch(r"\d{7}[NS]\d{5}", sid) or rows.wants(int(sid[:4]))


def filled_radii(radii: list[float], wind_kt: float, blank_is_zero: bool = True) -> list[float]:
    """A storm has none of a wind that it does not reach. IBTrACS also leaves zeros blank."""
    for index, threshold in enumerate(TRACK_THRESHOLDS_KT):
        given = radii[4 * index : 4 * index + 4]
        if 0 < wind_kt < threshold or (blank_is_zero and any(radius > 0 for radius in given)):
            radii[4 * index : 4 * index + 4] = [radius if radius > 0 else 0 for radius in given]
    return radii


def standing(track_type: str) -> Standing:
    return Standing.WORKING if "provisional" in track_type.lower() else Standing.BEST


def use_atcf_ids(rows: Rows, ids: Iterable[tuple[str, list[str]]]) -> None:
    for sid, candidates in ids:
        votes = Counter(name.upper() for name in candidates if is_atcf_id(name.upper()))
        if votes and sid in rows.storms and (best := votes.most_common(1)[0][0]) not in rows.storms:
            rows.storms[best] = rows.storms.pop(sid)


def accepts_netcdf(file: Container) -> bool:
    """Other programs keep its names, but give every fix a serial id or the wind another name."""
    if not all(_variable(file, name) for name in ("sid", "time", "lat", "lon")):
        return False
    is_flat = len(file.shape(_variable(file, "lat"))) == 1
    winds = [name for name in file.names() if "wind" in name.lower()]
    is_renamed = bool(winds) and not ("usa_wind" in file or _variable(file, "wmo_wind"))
    return not (is_renamed or (is_flat and file.text(_variable(file, "sid")).size > 1))


def parse_netcdf(file: Container, rows: Rows) -> None:
    sids = np.atleast_1d(file.text(_variable(file, "sid")))
    names = np.atleast_1d(file.text("name")) if "name" in file else [""] * len(sids)
    kinds = np.atleast_1d(file.text("track_type")) if "track_type" in file else [""] * len(sids)
    alone = len(file.shape(_variable(file, "lat"))) == 1  # One storm, picked out with xarray.
    ids = []
    for storm, sid in enumerate(map(str, sids)):
        if is_wanted(sid, rows) and "spur" not in kinds[storm]:
            at = ... if alone else storm
            for fix in _fixes(file, at):
                rows.add(sid, fix._replace(name=str(names[storm]), standing=standing(kinds[storm])))
            if "usa_atcf_id" in file:
                ids.append((sid, file.text("usa_atcf_id", at).tolist()))
    use_atcf_ids(rows, ids)


def _variable(file: Container, name: str) -> str:
    return next((known for known in _VARIABLES.get(name, (name,)) if known in file), "")


def _fixes(file: Container, storm: object) -> Iterable[Row]:
    time = file.times(_variable(file, "time"), index=storm) + np.timedelta64(30, "s")

    def values(name: str, *shape: int) -> np.ndarray:
        if variable := _variable(file, name):
            return file.values(variable, storm).astype(float).round(4)
        return np.full((len(time), *shape), np.nan)

    lat, lon, rmw = values("lat"), values("lon"), values("usa_rmw")
    usa_wind, usa_pressure = values("usa_wind"), values("usa_pres")
    wind = np.where(usa_wind > 0, usa_wind, values("wmo_wind"))
    pressure = np.where(usa_pressure > 0, usa_pressure, values("wmo_pres"))
    radii = np.hstack([values(f"usa_r{kt}", 4) for kt in TRACK_THRESHOLDS_KT]).tolist()
    agency = file.text("wmo_agency", storm) if "wmo_agency" in file else [""] * len(time)
    nature = file.text("nature", storm) if "nature" in file else [""] * len(time)
    for i in np.flatnonzero(~np.isnat(time) & np.isfinite(lat + lon)).tolist():
        yield Row(
            i + 1,
            time[i].astype("datetime64[m]").item(),
            lat[i],
            lon[i],
            wind[i],
            pressure[i],
            filled_radii(radii[i], usa_wind[i]),
            rmw[i],
            nature[i] not in NOT_TROPICAL,
            wind_minutes=1 if usa_wind[i] > 0 else WIND_MINUTES.get(agency[i], math.nan),
        )
