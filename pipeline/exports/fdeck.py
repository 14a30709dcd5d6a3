"""Fixes as ATCF f-deck lines in the microwave format (30), laid out as NHC's own are."""

import logging
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from stormswath.config.constants import DEGREE_KM, KNOT_MS, NMI_KM, QUADRANTS
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from stormswath.readers.tracks.names import is_atcf_id

log = logging.getLogger(__name__)

Row = dict[Any, Any]

# Fields are read by column. The first 32 are common to every kind of fix.
_COMMON = "2 2 12 3 4 10 1 5 6 5 1 3 1 4 1 4 3 4 4 4 4 4 1 1 1 1 1 3 3 1 5 3"
_MICROWAVE = "1 3 6 2 4 4 4 3 6 3 4 4 4 4 4 4 4 4 4 1 1 1 1 1 1 1 1 1"
_WIDTHS = [int(width) for width in f"{_COMMON} {_MICROWAVE}".split()]
_FIX_TYPES = {"gmi": "GPMI", "ssmis": "SSMS", "tmi": "TRMM", "amsub": "AMSU"}
_SUBREGIONS = {"AL": "L", "EP": "E", "CP": "C", "WP": "W", "SL": "Q"}
# Confidence is 1 (good) below the first of each pair, 2 below the second, and then 3 (poor). For
# the centre these are ARCHER's: half of the errors within 0.15 and 0.3 degrees.
_CENTRE_KM = (0.15 * DEGREE_KM / 0.83, 0.3 * DEGREE_KM / 0.83)
_PRESSURE_HPA, _WIND_MS, _RADIUS_KM = (7, 15), (8 * KNOT_MS, 15 * KNOT_MS), (45, 110)


def fdeck_lines(catalog: pd.DataFrame) -> Iterator[str]:
    """A line for each overpass with a clear warm core or a centre fix, and each wind threshold."""
    useful = (catalog["swim_status"] == Status.RETRIEVED) | catalog["centre_lat"].notna()
    for storm, rows in catalog[useful].sort_values(["storm_id", "time"]).groupby("storm_id"):
        if not is_atcf_id(str(storm)[:8]):
            log.warning("%s has no ATCF number, so it is left out", storm)
            continue
        for row in rows.to_dict("records"):
            yield from _lines(row)


def _lines(row: Row) -> Iterator[str]:
    """Fields are numbered from 1, as in the ATCF documents. Later lines add only radii."""
    fixed, measured = math.isfinite(row["centre_lat"]), row["swim_status"] == Status.RETRIEVED
    fields = _position(row, fixed) | (_intensity(row) if measured else {})
    first, *rest = (measured and list(_radii(row))) or [{}]
    contents = "C" * fixed + "I" * bool(fields.get(12)) + "R" * bool(first) + "P" * measured
    for more, letters in ((first, contents), *((radii, "R") for radii in rest)):
        line = fields | more | {6: letters}
        cells = (str(line.get(n, ""))[:width].rjust(width) for n, width in enumerate(_WIDTHS, 1))
        yield ", ".join([*cells, "stormswath" if fixed else "stormswath; centre from the track"])


def _position(row: Row, fixed: bool) -> dict[int, object]:
    lat, lon = (row[f"{'centre' if fixed else 'storm'}_{axis}"] for axis in ("lat", "lon"))
    basin = row["storm_id"][:2]
    by_longitude = {"IO": "A" if lon < 78 else "B", "SH": "S" if 0 < lon < 135 else "P"}
    return {
        1: basin,
        2: row["storm_id"][2:4],
        3: "".join(filter(str.isdigit, row["time"]))[:12],
        4: 30,
        5: _FIX_TYPES.get(row["sensor"], row["sensor"].upper()),
        8: f"{abs(lat) * 100:.0f}{'S' if lat < 0 else 'N'}",
        9: f"{abs(lon) * 100:.0f}{'W' if lon < 0 else 'E'}",
        11: _confidence(row["centre_uncertainty"], _CENTRE_KM) if fixed else "",
        30: (_SUBREGIONS | by_longitude).get(basin, ""),
        35: "SWIM",
        41: row["platform"].upper(),
    }


def _intensity(row: Row) -> dict[int, object]:
    wind, pressure = _whole(row["max_wind_speed"] / KNOT_MS), _whole(row["central_pressure"])
    return {
        12: wind,
        13: _confidence(row["max_wind_speed_uncertainty"], _WIND_MS) if wind else "",
        14: pressure,
        15: _confidence(row["central_pressure_uncertainty"], _PRESSURE_HPA),
        16: "MEAS",
        28: _whole(row["max_wind_radius"] / NMI_KM),
        39: pressure,
    }


def _radii(row: Row) -> Iterator[dict[int, object]]:
    confidence = _confidence(row["r34_uncertainty"], _RADIUS_KM)
    for knots in TRACK_THRESHOLDS_KT:
        radii_km = [row[f"r{knots}_{quadrant.lower()}"] for quadrant in QUADRANTS]
        if any(radius > 0 for radius in radii_km):
            cells = [knots, "NEQ", *(_whole(radius / NMI_KM) for radius in radii_km)]
            microwave = dict(enumerate([*cells, 0, 0, 0, 0], start=42))
            yield dict(enumerate(cells, start=17)) | microwave | {27: confidence, 60: confidence}


def _confidence(error: float, limits: tuple[float, float]) -> int:
    return 1 if error < limits[0] else 2 if error < limits[1] else 3


def _whole(value: float) -> str:
    return f"{value:.0f}" if math.isfinite(value) else ""
