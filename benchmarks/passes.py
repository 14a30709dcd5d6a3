"""The real passes over storms, by name."""

import functools
from dataclasses import replace

import numpy as np
import xarray as xr

from benchmarks.common import ATLANTIC, DATA
from stormswath.config import load_settings
from stormswath.grids.grid import StormGrid
from stormswath.pipeline import process_swath
from stormswath.pipeline.stages.scene import join_granules
from stormswath.readers import Swath, Track, read_swath, read_tracks

MAPPINGS = [DATA / "atms/sandy/mapping.toml", *sorted(DATA.glob("imager_cuts/*.toml"))]
PASSES = {
    "Dorian": ("AL052019", "atms/storms/*d20190831*"),
    "Lorenzo 16:13": ("AL132019", "atms/storms/*_t16[01]*"),
    "Lorenzo 05:02": ("AL132019", "atms/storms/*_t045*"),
    "Sandy": ("AL182012", "atms/sandy/*.nc"),
    "Karen 05:00": ("AL122019", "atms/storms/*_t045*"),
    "Karen 06:40": ("AL122019", "atms/storms/*_t06*"),
    "Jerry 04:58": ("AL102019", "atms/storms/*_t045*"),
    "Jerry 06:38": ("AL102019", "atms/storms/*_t06*"),
    "Jerry 16:18": ("AL102019", "atms/storms/*_t16*"),
    "Haima": ("WP062011", "amsua/*D11172*"),
    "Lorenzo, stretched": ("AL132019", "atms/stretched/*"),
    "Habana": ("SH242021", "gmi/*"),
    "Damien": ("SH142020", "imager_cuts/*amsr2_37.nc"),
    "Loke": ("CP042015", "imager_cuts/*ssmis16.nc"),
}
HURRICANES, WEAK = list(PASSES)[:4], list(PASSES)[4:10]
PRESSURE_ONLY = ("rain.method=none", "restoration.method=none", "grid.half_width_km=100")


@functools.cache
def _read(name: str) -> tuple[Swath, Track]:
    storm, pattern = PASSES[name]
    swath = join_granules([read_swath(path, mappings=MAPPINGS) for path in DATA.glob(pattern)])
    hurdat2 = {"AL": [ATLANTIC], "CP": list(DATA.glob("tracks/hurdat2/pacific*"))}
    files = hurdat2.get(storm[:2], [DATA / "tracks" / "atcf" / f"b{storm.lower()}.dat"])
    return swath, next(track for track in read_tracks(files, swath.period) if track.id == storm)


def real_pass(name: str) -> tuple[Swath, Track]:
    """The swath is a copy, which the caller may change."""
    swath, track = _read(name)
    return replace(swath, groups=[group.copy(deep=True) for group in swath.groups]), track


def process(swath: Swath, track: Track, *overrides: str) -> xr.Dataset:
    return process_swath(swath, track, load_settings(None, overrides)).isel(time=0)


def moved(track: Track, shift_km: complex) -> Track:
    """The whole track, displaced east + i north."""
    places = [
        StormGrid(lat, lon).unproject(shift_km.real, shift_km.imag)
        for lat, lon in zip(track.lat, track.lon, strict=True)
    ]
    lat, lon = np.transpose(places)
    return replace(track, lat=lat, lon=lon)
