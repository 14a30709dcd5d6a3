"""MSU, AMSU-A, AMSU-B, MHS and ATMS in NCEP's BUFR, of which one file holds every satellite."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.constants import FREEZING_K
from stormswath.config.platforms import platform_title
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.readers.bufr.messages import Bits, Integers, begins_with_tables
from stormswath.readers.bufr.subsets import Subsets, read_subsets
from stormswath.readers.files import times
from stormswath.readers.files.source import Source
from stormswath.readers.swath import OUTLINE_STEP_S, Outline, Period, Swath, outline_views
from stormswath.readers.swaths import views
from stormswath.readers.swaths.reader import Reader

_RADIANCES = 21
_SENSORS = {22: "msu", 23: "amsua", 123: "amsua", 24: "amsub", 27: "mhs", 203: "atms"}
_AMSUA_TB, _CORRECTED_BY_NCEP = 23, ("noaa15", "noaa16")
_CLOCK = ("YEAR", "MNTH", "DAYS", "HOUR", "MINU", "SECO")
_FEW_VIEWS, _PROBE_EVERY = 5000, 4
_TOO_WARM_K = 400.0  # Until February 2002, NCEP's converter added 273.15 K by mistake.


class _Part(NamedTuple):
    """Some views of one instrument."""

    subsets: Subsets
    rows: Integers

    def values(self, mnemonic: str, occurrence: int = 0) -> Array:
        return self.subsets.values(mnemonic, self.rows, occurrence)

    def where(self, chosen: NDArray[np.bool_]) -> "_Part":
        return _Part(self.subsets, self.rows[chosen])

    def time(self) -> NDArray[np.datetime64]:
        """A second may be 60 and an hour 24, so they are added to the day."""
        year, month, day, hour, minute, second = map(self.values, _CLOCK)
        milliseconds = np.rint(1000 * (3600 * hour + 60 * minute + second)).clip(0, 1e8)
        return times.from_calendar(year, month, day, 0) + milliseconds.astype("timedelta64[ms]")

    def position(self) -> tuple[Array, Array]:
        fine = "H" if self.subsets.occurrences("CLATH") else ""
        return self.values(f"CLAT{fine}"), self.values(f"CLON{fine}")


class NcepBufr(Reader):
    name = "ncep_bufr"

    def accepts(self, source: Source) -> bool:
        return begins_with_tables(source.head)

    def outlines(self, source: Source) -> list[Outline]:
        """From one scan's worth of views every half minute. No temperature is decoded."""
        found = []
        for (sensor, platform), parts in _instruments(source, thinned=True).items():
            rows = [_outline_rows(part, sensor) for part in parts]
            time, lat, lon = (np.concatenate(values) for values in zip(*rows, strict=True))
            if np.isfinite(lat[times.is_plausible(time)]).any():
                found.append(
                    Outline.from_scans(sensor.name, platform, len(sensor.channels), time, lat, lon)
                )
        if not found:
            raise ValueError("holds only fill: no view has both a time and a position")
        return found

    def read(self, source: Source, period: Period | None = None) -> Swath:
        held = _instruments(source)
        chosen = [key for key in held if source.asks_for(key[0].name, key[1])]
        if len(chosen) != 1:
            listed = ", ".join(f"{s.title} on {platform_title(p)}" for s, p in held)
            raise ValueError(f"holds {listed}; choose one with platform= or sensor=")
        sensor, platform = chosen[0]
        # Antenna and brightness temperatures are never mixed.
        kind = max(held[sensor, platform], key=lambda part: len(part.rows)).subsets.subcategory
        parts = [part for part in held[sensor, platform] if part.subsets.subcategory == kind]
        if period:
            parts = [_within(part, period, sensor) for part in parts]
        columns = zip(*(_views(part, sensor) for part in parts), strict=True)
        group = views.as_scans(views.Views(*map(np.concatenate, columns)), sensor)
        return Swath(sensor, platform, [group], _is_antenna_temperature(parts[0], platform))


def _instruments(source: Source, thinned: bool = False) -> dict[tuple[Sensor, str], list[_Part]]:
    found = defaultdict(list)
    for subsets in read_subsets(Bits(source.local), _RADIANCES, _SENSORS):
        sensor = get_sensor(_SENSORS[subsets.subcategory])
        part = _Part(subsets, _thinned(subsets, sensor) if thinned else np.arange(len(subsets)))
        satellite = part.values("SAID")
        changes = np.flatnonzero(np.diff(satellite, prepend=-1))
        for code in {code for code in satellite[changes].tolist() if code >= 0}:
            found[sensor, views.platform_of(int(code))].append(part.where(satellite == code))
    if not found:
        raise ValueError("an NCEP BUFR file, but it holds no MSU, AMSU-A, AMSU-B, MHS or ATMS")
    return found


def _thinned(subsets: Subsets, sensor: Sensor) -> Integers:
    """The rows of about one scan in every half minute, judged by the time of every few."""
    probes = np.arange(0, len(subsets), _PROBE_EVERY)
    if len(subsets) > _FEW_VIEWS:
        window_s = sensor.scan_period_s * (1 + _PROBE_EVERY / sensor.views) + 1
        probes = probes[subsets.values("SECO", probes) % OUTLINE_STEP_S < window_s]
    rows = (probes[:, None] + np.arange(_PROBE_EVERY)).ravel()
    return rows[rows < len(subsets)]


def _outline_rows(part: _Part, sensor: Sensor) -> tuple[NDArray[np.datetime64], Array, Array]:
    """Each half minute's time, and `lat` and `lon` at the outline's views."""
    numbers = np.unique(outline_views(sensor.views)) + 1
    number = part.values("FOVN")
    kept = np.isin(number, numbers)
    part, column = part.where(kept), np.searchsorted(numbers, number[kept])
    time = part.time()
    step = time.astype("datetime64[s]").astype(np.int64) // OUTLINE_STEP_S
    _, first, row = np.unique(step, return_index=True, return_inverse=True)
    lat, lon = np.full((2, len(first), len(numbers)), np.nan)
    lat[row, column], lon[row, column] = part.position()
    return time[first], lat, lon


def _within(part: _Part, period: Period, sensor: Sensor) -> _Part:
    """With whole scans at both ends. The hour is tested first, since it is quick to decode."""
    spare = np.timedelta64(round(sensor.scan_period_s) + 1, "s")
    first, last = period[0] - spare, period[1] + spare
    start, end = (t.astype("datetime64[h]").astype(np.int64) for t in (first - spare, last))
    part = part.where((part.values("HOUR") - start) % 24 <= end - start)
    time = part.time()
    return part.where((time >= first) & (time <= last))


def _views(part: _Part, sensor: Sensor) -> views.Views:
    tb = _by_channel(part, "TMBR", sensor)
    if (tb > _TOO_WARM_K).sum() > (tb <= _TOO_WARM_K).sum():
        tb -= FREEZING_K
    if sensor.name == "atms":
        tb[views.unusable_atms(_by_channel(part, "ATMSCHQ", sensor), part.values("NGQI"))] = np.nan
    # NCEP does not trust MSU's angle, and works it out from the view, as we then do.
    zenith_deg = part.values("SAZA") * (np.nan if sensor.name == "msu" else 1)
    return views.Views(part.values("FOVN"), part.time(), *part.position(), zenith_deg, tb)


def _by_channel(part: _Part, mnemonic: str, sensor: Sensor) -> Array:
    """`(view, channel)`, by the number that each value is filed under."""
    found = np.full((len(part.rows), len(sensor.channels)), np.nan, np.float32)
    for occurrence in range(part.subsets.occurrences(mnemonic)):
        number = part.values("CHNM", occurrence)
        known = np.flatnonzero((number >= 1) & (number <= len(sensor.channels)))
        found[known, number[known].astype(int) - 1] = part.values(mnemonic, occurrence)[known]
    return found


def _is_antenna_temperature(part: _Part, platform: str) -> bool:
    """`TMBR` is called a brightness temperature whether or not it has been corrected."""
    sensor = _SENSORS[part.subsets.subcategory]
    if sensor == "atms":
        return views.repeats_antenna_temperature(part.values("TMBR"), part.values("TMANT"))
    corrected = part.subsets.subcategory == _AMSUA_TB and platform in _CORRECTED_BY_NCEP
    return sensor != "msu" and not corrected
