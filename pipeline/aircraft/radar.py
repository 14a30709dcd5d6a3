"""Radar profiles to a store of rain profiles and surface wind."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import dask
import numpy as np
import xarray as xr

from stormswath.config.errors import blaming
from stormswath.config.settings import RadarSettings, Settings
from stormswath.grids.store import schema, writing
from stormswath.grids.store.folder import Folder
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.display.plots.aircraft import draw_curtain
from stormswath.pipeline.retrievals.radar import brown_ruf
from stormswath.readers.aircraft import gpm_dpr
from stormswath.readers.aircraft.profiles import ProfileMapping, Profiles, read_profiles
from stormswath.readers.files.source import Source
from stormswath.readers.registry import read_swath


def process_profiles(
    path: Path, radiometer: Path | None, mapping: ProfileMapping, out: Path, settings: Settings
) -> list[Path]:
    """Returns what was written: the store and the picture."""
    with blaming(path), Source(path) as source:
        file = source.container
        if not file.names():
            raise ValueError("not a netCDF or HDF5 file of radar profiles")
        profiles = gpm_dpr.read_dpr(file) if gpm_dpr.accepts(file) else read_profiles(file, mapping)
    if radiometer:
        with blaming(radiometer):
            profiles = gpm_dpr.with_radiometer(profiles, read_swath(radiometer))
    with blaming(path):
        dataset = _dataset(profiles, retrieve_in_chunks(profiles, settings.radar))
    dataset.attrs |= _attributes(profiles, [path, *filter(None, [radiometer])], settings)

    stem, folder = f"{Path(path.name.removesuffix('.gz')).stem}_radar", Folder(str(out))
    folder.prepare()
    folder.publish(
        stem + settings.output.suffix, writing.encode(dataset, settings.output.zarr_format)
    )
    draw_curtain(dataset, out / f"{stem}.png")
    return [out / (stem + settings.output.suffix), out / f"{stem}.png"]


def retrieve_in_chunks(profiles: Profiles, settings: RadarSettings) -> dict[str, np.ndarray]:
    """A dask task for each chunk of profiles, which bounds the memory that the search takes."""
    if settings.sea_temperature_k:
        profiles = replace(profiles, sea_k=np.full(len(profiles), settings.sea_temperature_k))
    starts, size = range(0, len(profiles), settings.chunk_profiles), settings.chunk_profiles

    def retrieve(start: int) -> dict[str, np.ndarray]:
        return product_values(
            profiles.take(slice(start, start + size)), settings.intercept_per_m3_mm
        )

    chunks = dask.compute(*(dask.delayed(retrieve, name="radar")(start) for start in starts))
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}


def product_values(
    profiles: Profiles, intercept_per_m3_mm: float = 8000.0
) -> dict[str, np.ndarray]:
    """Brown and Ruf's retrieval, by the names and flags of the schema."""
    found = brown_ruf.retrieve(profiles, intercept_per_m3_mm)
    quality = (
        found.in_clutter * Flag.NO_DATA
        | found.two_solutions * Flag.TWO_SOLUTIONS
        | found.ka_lost * Flag.KA_LOST
        | ~profiles.is_sea[:, None] * Flag.LAND
        | found.out_of_range[:, None] * Flag.OUT_OF_RANGE
        | np.isnan(profiles.tb)[:, None] * Flag.MISSING_CHANNEL
        | found.bottom_up[:, None] * Flag.BOTTOM_UP
    )
    return {
        "rain_rate": found.rain_mm_h,
        "water_content": found.water_g_m3,
        "median_drop_diameter": found.median_diameter_mm,
        "drop_shape_parameter": found.shape,
        "quality_flag": quality,
        "near_surface_rain_rate": found.near_surface_rain_mm_h,
        "ku_path_attenuation": found.ku_path_db,
        "ka_path_attenuation": found.ka_path_db,
        "bright_band_height": found.bright_band_km,
        "wind_speed": found.wind_ms,
        "wind_speed_uncertainty": found.wind_spread_ms,
    }


def _dataset(profiles: Profiles, values: dict[str, np.ndarray]) -> xr.Dataset:
    def described(arrays: dict[str, np.ndarray]) -> dict[str, tuple[object, ...]]:
        dims = ("profile", "profile gate")
        return {name: schema.described(name, a, dims[a.ndim - 1]) for name, a in arrays.items()}

    coords: dict[str, np.ndarray] = {
        "height": profiles.height_km,
        "lat": profiles.lat,
        "lon": profiles.lon,
    }
    if not np.isnat(profiles.time).any():
        coords["time"] = profiles.time
    return xr.Dataset(described(values), described(coords))


def _attributes(profiles: Profiles, paths: Sequence[Path], settings: Settings) -> dict[str, object]:
    return schema.global_attributes(
        f"Rain profiles and surface wind from {paths[0].name}",
        "Drop size, rain and water content from Ku and Ka radar, and wind from 10.7 GHz.",
        profiles.time,
        profiles.lat,
        profiles.lon,
    ) | {
        "processing_level": "2",
        "source": "Ku and Ka radar with a 10.7 GHz radiometer",
        "source_files": json.dumps([path.name for path in paths]),
        "settings": json.dumps(settings.recorded("radar")),
    }
