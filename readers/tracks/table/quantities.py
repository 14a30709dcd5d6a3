"""The headings of a track table, and what the agencies' own tables leave unsaid."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from stormswath.config.constants import QUADRANTS
from stormswath.readers.text.columns import TIME_AND_PLACE, Quantity
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from stormswath.readers.tracks import ibtracs

_SYSTEM = "(?:storm|track|cyclone|tropicalcyclone|disturbance|system|tc|typhoon|hurricane|event)"
_AGENCY = f"(?:{'|'.join(ibtracs.WIND_MINUTES)})"
_WIND = (
    r"(?:estimated|est)?(?:max|maximum|peak)?(?:\d+min(?:ute)?)?(?:sustained|sust)?(?:surface|sfc)?"
    r"(?:winds?(?:speed|spd|max|vel(?:ocity)?)?|vmax|msw|mws|wspd)(?:10m?|ms|kts?|kmh|mph)?|maxspeed"
)
_PRESSURE = (
    r"(?:estimated|est)?(?:min|minimum)?(?:central|centre|center)?(?:mean)?(?:sealevel|surface)?"
    r"(?:pres|press|pressure|m?slp|psl|pmin|ecp|mcp|cp|pc|msl)(?:min)?"
)
RADII = [f"r{kt}_{quadrant.lower()}" for kt in TRACK_THRESHOLDS_KT for quadrant in QUADRANTS]
QUANTITIES = TIME_AND_PLACE | {
    "id": Quantity(
        ("sid|serialnum", "(?:usa)?atcf(?:id)?", f"{_SYSTEM}(?:id|code)", "id|key|identifier")
    ),
    "atcf_id": Quantity(("(?:usa)?atcf(?:id)?",)),
    "number": Quantity(
        (
            f"{_SYSTEM}(?:number|num|no)|hkocode|internationalnumber(?:id)?",
            "serial.*|number|num|cy|track",
        )
    ),
    "basin": Quantity(("basin(?:oforigin)?",)),
    "name": Quantity((f"{_SYSTEM}?name", _SYSTEM.replace("|track", "").replace("|event", ""))),
    "wind": Quantity(("usawind", _WIND, "wmowind", f"{_AGENCY}wind"), "speed"),
    "pressure": Quantity(("usapres", _PRESSURE, "wmopres", f"{_AGENCY}pres"), "pressure"),
    "wmo_wind": Quantity(("wmowind",), "speed"),
    "wmo_pressure": Quantity(("wmopres",), "pressure"),
    "wmo_agency": Quantity(("wmoagency|center",)),
    "max_wind_radius": Quantity(("(?:usa)?rmw|rmax|radiusofmax(?:imum)?winds?",), "radius"),
    "status": Quantity(("nature|status", "stormtype|grade")),
    "lead": Quantity(()),
    "track_type": Quantity(("tracktype",)),
    **{name: Quantity((f"(?:usa)?{name.replace('_', '')}",), "radius") for name in RADII},
}
# IBTrACS gives each agency's version of a fix beside the one that is read.
IBTRACS_OWN = re.compile(
    rf"(?:{_AGENCY}|wmo|td963[56]|ds824|neumann|mlc).+|dist2land|landfall|iflag|storm(?:speed|dir)"
)


class Producer(NamedTuple):
    """The minutes of its mean winds, and their unit if a heading gives none."""

    name: str = ""
    wind_minutes: float = math.nan
    wind_unit: str = ""


# Each is known by having all of these headings.
_PRODUCERS = {
    "disturbanceid": Producer("BoM", 10, "m/s"),
    "hkocode": Producer("HKO", 10, "kt"),
    "serialnumberofsystemduringyear": Producer("IMD", 3, "kt"),
    "ecp": Producer("IMD", 3, "kt"),
    "internationalnumberid": Producer("JMA", 10, "kt"),
    "stormnum basin": Producer("NHC", 1, "kt"),
    "trackid i j": Producer("TempestExtremes", math.nan, "m/s"),  # A model's instant wind.
}


def producer(names: Collection[str]) -> Producer:
    """`names` are the table's bare headings."""
    known = (p for marks, p in _PRODUCERS.items() if all(mark in names for mark in marks.split()))
    return next(known, Producer())
