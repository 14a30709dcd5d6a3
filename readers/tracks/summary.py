"""One line on what a table was understood to hold, for its user to check at a glance."""

from collections.abc import Sequence

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.readers.track import Track

_MOST_NAMED = 3


def summary(tracks: Sequence[Track], assumed: Sequence[str]) -> str:
    time, lat, lon, wind_kt = (
        np.concatenate([track.columns[name] for track in tracks])
        for name in ("time", "lat", "lon", "max_wind_kt")
    )
    storms = ", ".join(track.title for track in tracks[:_MOST_NAMED])
    storms += ", ..." * (len(tracks) > _MOST_NAMED)
    first, last = (str(t)[:16].replace("T", " ") for t in (time.min(), time.max()))
    west, east = _span(lon)
    region = f"{_degrees(lat.min(), 'NS')} to {_degrees(lat.max(), 'NS')}, "
    region += f"{_degrees(west, 'EW')} to {_degrees(east, 'EW')}"
    wind = (
        f"strongest wind {np.nanmax(wind_kt):.0f} kt" if np.isfinite(wind_kt).any() else "no wind"
    )
    taking = f", taking {' and '.join(assumed)}" * bool(assumed)
    count = f"{len(tracks)} storm{'s' * (len(tracks) > 1)}"
    return f"{count} ({storms}), {first} to {last} UTC, {region}, {wind}{taking}"


def _span(lon: np.ndarray) -> tuple[float, float]:
    """From west to east, leaving out the widest gap, so that it may cross the date line."""
    lon = np.unique(lon)
    gap = int(np.diff(lon, append=lon[0] + 360).argmax())
    return float(wrapped_lon(lon[(gap + 1) % len(lon)])), float(lon[gap])


def _degrees(value: float, letters: str) -> str:
    return f"{abs(value):.1f}{letters[int(value < 0)]}"
