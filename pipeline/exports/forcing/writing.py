"""Writing forcing fields as Zarr or netCDF, a few times in memory at once."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from stormswath.config.errors import InputError, SettingsError, blaming
from stormswath.grids.store.location import open_archive
from stormswath.grids.store.writing import FastZlib, gdal_sidecar

_THREADS = 4
_TIME = {"units": "minutes since 1970-01-01 00:00:00", "calendar": "standard", "dtype": "float64"}


def check_target(target: Path) -> None:
    """A store is replaced only if it is earlier forcing, since it may be a pass or the user's."""
    if target.suffix.lower() not in (".zarr", ".nc") or ":/" in str(target)[2:]:
        raise SettingsError(f"--out {target}: give a local name that ends in .zarr or .nc")
    if target.is_dir() and not is_forcing(
        open_archive(target.parent).attributes(target.name) or {}
    ):
        raise InputError(target, "it exists and is not earlier forcing; give another name")


def is_forcing(attrs: Mapping[str, Any]) -> bool:
    return "storm_id" in attrs and attrs.get("processing_level") == "4"


def write_forcing(dataset: xr.Dataset, target: Path) -> None:
    """The file appears only when it is whole."""
    dataset["time"].attrs["units_metadata"] = "leap_seconds: none"
    encoding: dict[Any, dict] = {name: {} for name in dataset.variables}
    encoding |= {name: {"_FillValue": None} for name in dataset.indexes}
    encoding["time"] |= _TIME
    threads = dask.config.set(scheduler="threads", num_workers=min(dask.system.CPU_COUNT, _THREADS))
    with blaming(target), threads:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".forcing-", dir=target.parent) as work:
            draft = Path(work, "draft")
            write = _write_zarr if target.suffix.lower() == ".zarr" else _write_netcdf
            write(dataset, draft, encoding)
            if target.is_dir():
                shutil.move(target, Path(work, "old"))
            draft.replace(target)


def _write_zarr(dataset: xr.Dataset, target: Path, encoding: dict[Any, dict]) -> None:
    encoding = {name: own | {"compressors": [FastZlib(1)]} for name, own in encoding.items()}
    dataset.to_zarr(target, zarr_format=2, encoding=encoding, write_empty_chunks=True)
    (target / "pam.aux.xml").write_bytes(gdal_sidecar(dataset))


def _write_netcdf(dataset: xr.Dataset, target: Path, encoding: dict[Any, dict]) -> None:
    for name, variable in dataset.data_vars.items():
        if variable.chunks:
            chunk = tuple(sizes[0] for sizes in variable.chunks)
            encoding[name] |= {"zlib": True, "complevel": 1, "chunksizes": chunk}
    dataset.to_netcdf(target, engine="netcdf4", encoding=encoding, unlimited_dims=["time"])
