"""Fixes as ATCF f-deck lines in the microwave format (30).

The layout follows the ATCF library's field widths. It is unconfirmed: neither the specification
nor a real line of this format was available.
"""

import logging
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from stormswath.config.constants import KNOT_MS, NMI_KM, QUADRANTS
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from stormswath.readers.tracks.rows import is_atcf_id

log = logging.getLogger(__name__)

_COMMON = (
    2,
    2,
    12,
    3,
    4,
    10,
    1,
    5,
    6,
    5,
    1,
    3,
    1,
    4,
    1,
    4,
    3,
    4,
    *[4] * 4,
    *[1] * 5,
    3,
    3,
    1,
    5,
    3,
)
_MICROWAVE = (1, 3, 6, 2, 4, 4, 4, 3, 6, 3, 4, *[4] * 8, *[1] * 9, 52)


def fdeck_lines(catalog: pd.DataFrame) -> Iterator[str]:
    """A line per overpass and wind threshold. The position is the track's, not a centre fix."""
    fixes = catalog[catalog["swim_status"] == Status.RETRIEVED].sort_values(["storm_id", "time"])
    for storm, rows in fixes.groupby("storm_id"):
        if not is_atcf_id(str(storm)[:8]):
            log.warning("%s has no ATCF number, so it is left out", storm)
            continue
        for row in rows.to_dict("records"):
            radii = {
                kt: [row[f"r{kt}_{q.lower()}"] for q in QUADRANTS] for kt in TRACK_THRESHOLDS_KT
            }
            reached = {kt: km for kt, km in radii.items() if any(radius > 0 for radius in km)}
            for threshold, radii_km in reached.items() or [(0, [math.nan] * 4)]:
                yield _line(row, threshold, radii_km)


def _line(row: dict[Any, Any], threshold: int, radii_km: list[float]) -> str:
    wind, pressure = _whole(row["max_wind_speed"] / KNOT_MS), _whole(row["central_pressure"])
    radii = [threshold or "", "NEQ" if threshold else "", *(_whole(km / NMI_KM) for km in radii_km)]
    grade = 2 if row["central_pressure_uncertainty"] < 15 else 3
    radii_grade = grade if threshold else ""
    # Fields are numbered from 1, as in the ATCF documents.
    fields = {
        1: row["storm_id"][:2],
        2: row["storm_id"][2:4],
        3: "".join(filter(str.isdigit, row["time"]))[:12],
        4: 30,
        5: row["sensor"].upper(),
        6: "I" * bool(wind) + "R" * bool(threshold) + "P",
        8: f"{abs(row['storm_lat']) * 100:.0f}{'NS'[row['storm_lat'] < 0]}",
        9: f"{abs(row['storm_lon']) * 100:.0f}{'EW'[row['storm_lon'] < 0]}",
        12: wind,
        13: grade if wind else "",
        14: pressure,
        15: grade,
        **dict(enumerate(radii, start=17)),
        27: radii_grade,
        28: _whole(row["max_wind_radius"] / NMI_KM),
        35: "SWIM",
        39: pressure,
        41: row["platform"].upper(),
        **dict(enumerate(radii, start=42)),
        60: radii_grade,
        61: "stormswath; unconfirmed layout",
    }
    widths = enumerate((*_COMMON, *_MICROWAVE), start=1)
    return ", ".join(str(fields.get(number, ""))[:width].rjust(width) for number, width in widths)


def _whole(value: float) -> str:
    return f"{value:.0f}" if math.isfinite(value) else ""
