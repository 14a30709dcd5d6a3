"""The ways in which instruments count time, as `datetime64[ns]` with NaT for nonsense."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

_UNIT_SECONDS = {
    "day": 86400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
    "sec": 1,
    "millisecond": 1e-3,
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
}
# TAI minus UTC was 32 s from 1999, and grew by one on each of these days (IERS Bulletin C).
_LEAP_DAYS = np.array(
    ["2006-01-01", "2009-01-01", "2012-07-01", "2015-07-01", "2017-01-01"], "datetime64[ns]"
)


def is_plausible(time: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    """Whether a microwave radiometer could have been flying then."""
    return (time > np.datetime64("1970-01-02")) & (time < np.datetime64("2100-01-01"))


def since(epoch: str, seconds: ArrayLike) -> NDArray[np.datetime64]:
    """`seconds` after `epoch`, to the millisecond."""
    unix = np.asarray(seconds, float) + np.datetime64(epoch, "ms").astype(np.int64) / 1e3
    good = np.abs(unix) < 9e9
    time = np.round(np.where(good, unix, 0) * 1e3).astype(np.int64).astype("datetime64[ms]")
    return np.where(good, time, np.datetime64("NaT", "ms")).astype("datetime64[ns]")


def from_units(values: ArrayLike, units: str) -> NDArray[np.datetime64]:
    """Decode CF units such as `seconds since 1987-01-01 00:00:00`."""
    found = re.fullmatch(
        r"([a-z]+?)s? since (\d{4})-(\d\d?)-(\d\d?)(?:[ t]+(\d\d?):(\d\d?)(?::([\d.]+))?)?"
        r" ?(?:z|utc|(?:([+-])(\d\d?):?(\d\d)?))?",
        units.strip().lower(),
    )
    if not found or found[1] not in _UNIT_SECONDS:
        raise ValueError(f"cannot read the time units {units!r}")
    hour, minute, second, zone_hour, zone_minute = (float(found[i] or 0) for i in (5, 6, 7, 9, 10))
    zone = (zone_hour * 3600 + zone_minute * 60) * (-1 if found[8] == "-" else 1)
    seconds = np.asarray(values, float) * _UNIT_SECONDS[found[1]]
    epoch = f"{found[2]}-{found[3]:0>2}-{found[4]:0>2}"
    return since(epoch, seconds + hour * 3600 + minute * 60 + second - zone)


def from_day_of_year(year: ArrayLike, day: ArrayLike, seconds: ArrayLike) -> NDArray[np.datetime64]:
    return from_calendar(year, 1, day, seconds, max_day=366)


def from_calendar(
    year: ArrayLike, month: ArrayLike, day: ArrayLike, seconds: ArrayLike, max_day: int = 31
) -> NDArray[np.datetime64]:
    """Times from a date and the seconds since its midnight."""
    y, m, d, s = (np.asarray(part, float) for part in (year, month, day, seconds))
    good = (y > 1800) & (y < 2200) & (m >= 1) & (m <= 12) & (d >= 1) & (d <= max_day)
    good = good & (s >= 0) & (s < 86402)
    months = np.where(good, (y - 1970) * 12 + m - 1, 0).astype(np.int64).astype("datetime64[M]")
    start = months.astype("datetime64[s]").astype(np.int64)
    return since("1970-01-01", np.where(good, start + (d - 1) * 86400 + s, np.nan))


def tai_to_utc(time: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """Remove the leap seconds from an atomic count that began in 1958."""
    leaps = 32 + np.searchsorted(_LEAP_DAYS, time - np.timedelta64(37, "s"), side="right")
    return time - leaps.astype("timedelta64[s]")


def iso(time: np.datetime64) -> str:
    return f"{np.datetime_as_string(time, unit='s')}Z"
