"""The real passes over storms, by name."""

import functools
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from benchmarks.common import ATLANTIC, DATA
from stormswath.config import Settings, load_settings
from stormswath.grids.grid import StormGrid
from stormswath.pipeline import correct_limb, process_swath
from stormswath.pipeline.stages.scene import build_scene, join_granules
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


def altered(name: str, warmer: float = 1.0, wider: float = 1.0) -> tuple[Swath, Track]:
    """The pass with its oxygen channels' anomaly scaled, and stretched about the eye."""
    swath, track = real_pass(name)
    group = swath.groups[2]
    scan, view = np.indices(group.lat.shape)
    flat = correct_limb(group, swath.sensor, swath.platform).tb.values
    here = build_scene(swath, track, Settings()).fix
    away = np.hypot(group.lat - here.lat, group.lon - here.lon).values
    eye = np.unravel_index(np.where(away < 0.5, flat[..., 5], 0).argmax(), away.shape)
    plane = np.stack([scan**0, scan, view], axis=-1)
    outer = (away > 5) & (away < 8)
    for index in range(2, 8):
        anomaly = flat[..., index] - plane @ np.linalg.lstsq(plane[outer], flat[outer, index])[0]
        anomaly *= np.exp(-((away / 5) ** 4))
        source = [
            middle + (axis - middle) / wider for axis, middle in zip((scan, view), eye, strict=True)
        ]
        group.tb.values[..., index] += warmer * map_coordinates(anomaly, source, order=1) - anomaly
    return swath, track


def moved(track: Track, shift_km: complex) -> Track:
    """The whole track, displaced east + i north."""
    places = [
        StormGrid(lat, lon).unproject(shift_km.real, shift_km.imag)
        for lat, lon in zip(track.lat, track.lon, strict=True)
    ]
    lat, lon = np.transpose(places)
    return replace(track, lat=lat, lon=lon)
