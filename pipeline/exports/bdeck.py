"""A storm's history as an ATCF b-deck, laid out as NHC's own are, since models read by column."""

import logging
import re
from collections.abc import Iterator

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.config.constants import KNOT_MS, NMI_KM, WIND_THRESHOLDS_KT
from stormswath.pipeline.exports.forcing.storm import CarriedStorm
from stormswath.pipeline.exports.forcing.vortices import Profiles
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure.climatology import BASINS, basin
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from stormswath.readers.tracks.names import is_atcf_id

log = logging.getLogger(__name__)

_FIELDS = "2 2 10 2 4 3 4 5 3 4 2 3 3 4 4 4 4 4 4 3 3 3 3 3 3 3 3 10"
_WIDTHS = [int(width) for width in _FIELDS.split()]
_BASIN_CODES = dict(zip(BASINS, ("AL", "EP", "WP", "IO", "SH"), strict=True))
_HURRICANES = {"WP": "TY", "IO": "TC", "SH": "TC"}
_SPARE_NUMBER = "49"  # The last that ATCF gives to real storms.
_STRETCH = (0.6, 1.6)  # A storm that barely has gales says little of their shape.
_ISOBAR_HPA = 2.0  # The outer closed isobar is this far below the environment.


def bdeck_lines(storm: CarriedStorm) -> Iterator[str]:
    """The synoptic hours of the history and its two ends, with a line for each wind threshold."""
    assert storm.profiles
    hours, row = storm.hours, storm.rows[-1]
    (lat, lon), motion_ms = storm.path.position(hours), storm.path.motion_ms(hours)
    lon, number = wrapped_lon(lon), row["storm_id"][:4]
    if not is_atcf_id(row["storm_id"][:8]):
        number = _BASIN_CODES[basin(lat[0], lon[0])] + _SPARE_NUMBER
        log.warning("%s has no ATCF number, so it is written as %s", row["storm_id"], number)
    name = re.sub(r"[^A-Z0-9-]", "", row.get("storm_name", "").upper())[:10] or "UNNAMED"

    for i in np.flatnonzero((hours % 6 == 0) | np.isin(hours, hours[[0, -1]])):
        now = Profiles(*(values[i] for values in storm.profiles))
        knots = round(storm.series["max_wind_speed"][i] / KNOT_MS)
        kind = "TD" if knots < 34 else "TS" if knots < 64 else _HURRICANES.get(number[:2], "HU")
        before = [number[:2], number[2:], f"{storm.time[i].item():%Y%m%d%H}", "", "BEST", 0]
        before += [_tenths(lat[i], "NS"), _tenths(lon[i], "EW"), knots]
        before += [round(storm.series["central_pressure"][i]), kind]
        heading = round(np.degrees(np.arctan2(motion_ms[i].real, motion_ms[i].imag))) % 360
        after = [*_outer_isobar(now), round(now.peak_km.item() / NMI_KM), 0, 0, "", 0, ""]
        after += [heading, round(abs(motion_ms[i]) / KNOT_MS), name]
        for radii in list(_radii(now, lat[i], storm.series["r34"][i])) or [[0, "", 0, 0, 0, 0]]:
            cells = zip([*before, *radii, *after], _WIDTHS, strict=True)
            yield "".join(f"{cell:>{width}}, " for cell, width in cells)


def _tenths(degrees: float, sides: str) -> str:
    return f"{abs(degrees) * 10:.0f}{sides[int(degrees < 0)]}"


def _outer_isobar(now: Profiles) -> tuple[int, int]:
    """Its pressure, and its radius in nautical miles."""
    centre_hpa, far_hpa = now.pressure_hpa[[0, -1]].tolist()
    isobar_hpa = max(far_hpa - _ISOBAR_HPA, (far_hpa + centre_hpa) / 2)
    radius_km = float(np.interp(isobar_hpa, now.pressure_hpa, vortex.RADII_KM))
    return max(round(isobar_hpa), round(centre_hpa) + 1), round(radius_km / NMI_KM)


def _radii(now: Profiles, lat: float, gale_km: float) -> Iterator[list]:
    """The vortex's extents by quadrant, with the gales' mean brought to the history's."""
    speed_ms = vortex.polar_speed(now.wind_ms, now.inflow_deg, lat, complex(now.added_ms))
    extents_km = dict(zip(WIND_THRESHOLDS_KT, vortex.wind_radii(speed_ms)[1], strict=True))
    if extents_km[34].any() and gale_km > 0:
        stretch = np.clip(gale_km / extents_km[34].mean(), *_STRETCH)
        extents_km[34] = np.maximum(stretch * extents_km[34], extents_km[50])
    for knots in TRACK_THRESHOLDS_KT:
        if extents_km[knots].any():
            yield [knots, "NEQ", *(round(radius / NMI_KM) for radius in extents_km[knots])]
