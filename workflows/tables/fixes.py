"""Best-track fixes of every basin, with their sizes, as one table."""

from pathlib import Path

import numpy as np
import pandas as pd

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.grids.land import land_fraction
from stormswath.pipeline.physics import vortex
from stormswath.readers import Track, read_tracks

FIRST_SEASON = 2001  # The first with sizes in the east Pacific.
SANDY = "AL182012"


def fixes_at_sea(folder: Path) -> pd.DataFrame:
    """Six-hourly fixes, 2001 to 2018, from `hurdat2`, `ebtrk` and `jtwc`.

    `peak_ms` and the radii of 34, 50 and 64 kt describe the symmetric wind. NHC's values are
    HURDAT2's, and the Extended Best Track adds what that lacks.
    """
    nhc, extended, jtwc = (_table(folder / name) for name in ("hurdat2", "ebtrk", "jtwc"))
    nhc = nhc.combine_first(extended.reindex(nhc.index))
    return pd.concat([nhc, jtwc[~jtwc.index.isin(nhc.index)]]).reset_index()


def sized(fixes: pd.DataFrame) -> pd.DataFrame:
    """The tropical ones whose strength and size are all recorded."""
    fixes = fixes.dropna(subset=["peak_ms", "peak_km", "hpa", "isobar_hpa", "isobar_km"])
    credible = (
        fixes.tropical
        & fixes.isobar_hpa.between(990, 1025)
        & (fixes.isobar_hpa > fixes.hpa)
        & (fixes.isobar_km > fixes.peak_km)
        & (fixes.peak_ms > 5)
    )
    return fixes[credible].reset_index(drop=True)


def eyes_reported(folder: Path, fixes: pd.DataFrame) -> pd.DataFrame:
    """The Atlantic fixes in aircraft range, and whether the Extended Best Track gives an eye."""
    columns = {"storm": (0, 4), "when": (17, 28), "eye_nmi": (52, 56)}
    (path,) = folder.glob("ebtrk/*atlc*")
    table = pd.read_fwf(path, colspecs=[*columns.values()], names=[*columns], dtype={"when": str})
    table["time"] = pd.to_datetime(table.when, format="%m%d%H %Y")
    table["storm"] += table.time.dt.year.astype(str)
    watched = fixes[fixes.lon < -55].merge(table, on=["storm", "time"])
    return watched.assign(has_eye=watched.eye_nmi > 0)


def _table(folder: Path) -> pd.DataFrame:
    period = np.datetime64(f"{FIRST_SEASON}-01-01"), np.datetime64("2018-12-31")
    tracks = [t for t in read_tracks(folder, period) if FIRST_SEASON <= int(t.id[4:8]) <= 2018]
    return pd.concat([_fixes(t) for t in tracks if len(t) > 1]).set_index(["storm", "time"])


def _fixes(track: Track) -> pd.DataFrame:
    synoptic = track.time.astype("datetime64[m]").astype(int) % 360 == 0
    motion_ms = track.motion_ms(track.time)
    radii_km = track.radii_nmi.mean(axis=2) * NMI_KM * vortex.MEAN_PER_EXTENT
    radii_km[radii_km == 0] = np.nan
    table = pd.DataFrame(
        {
            "storm": track.id,
            "time": track.time,
            "lat": track.lat,
            "lon": track.lon,
            "tropical": track.tropical,
            "east_ms": motion_ms.real,
            "north_ms": motion_ms.imag,
            "peak_ms": track.max_wind_kt * KNOT_MS - vortex.MOTION_SHARE * np.abs(motion_ms),
            "peak_km": track.max_wind_radius_nmi * NMI_KM,
            "gale_km": radii_km[:, 0],
            "storm_km": radii_km[:, 1],
            "hurricane_km": radii_km[:, 2],
            "hpa": track.pressure_hpa,
            "isobar_hpa": track.outer_isobar_hpa,
            "isobar_km": track.outer_isobar_nmi * NMI_KM,
        }
    )
    return table[synoptic & (land_fraction(track.lat, track.lon) == 0)]
