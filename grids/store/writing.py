"""A dataset as the files of a Zarr store, made in memory by zarr-python."""

import functools
import json
import math
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

import numcodecs
import numpy as np
import xarray as xr
import zarr
from isal import isal_zlib
from zarr.buffer import cpu, default_buffer_prototype
from zarr.codecs import GzipCodec
from zarr.core.group import ConsolidatedMetadata, GroupMetadata
from zarr.storage import MemoryStore, StorePath

from stormswath.grids.store.stored import MARKERS

_TIME = {
    "units": "seconds since 1970-01-01 00:00:00",
    "calendar": "proleptic_gregorian",
    "units_metadata": "leap_seconds: none",
}
_CHUNK_VALUES = 1 << 20
_KEPT_BITS = 16  # Of 23. That is 0.002 K at 300 K; the rest is noise that would not compress.


class FastZlib(numcodecs.Zlib):
    """Deflate, which every reader has. ISA-L writes the same format several times faster."""

    def encode(self, buf: Any) -> bytes:
        return isal_zlib.compress(np.ascontiguousarray(buf), self.level)


@functools.lru_cache(512)
def _described(
    zarr_format: Any,
    dims: tuple[str, ...],
    shape: tuple[int, ...],
    dtype: np.dtype,
    attrs_json: str,
) -> tuple[Any, dict[str, Any]]:
    """An array's metadata and its files, which are the same for pass after pass.

    A map is chunked one image at a time, and anything else along its first axis.
    """
    if dims[-2:] == ("y", "x"):
        chunks = (1,) * (len(shape) - 2) + shape[-2:]
    else:
        chunks = (max(min(shape[0], _CHUNK_VALUES // math.prod(shape[1:])), 1), *shape[1:])
    attrs, is_float = json.loads(attrs_json), dtype.kind == "f"
    options: dict[str, Any]
    if zarr_format == 2:
        # Readers mask the fill value, so whole numbers have none and zero stays zero. CF allows a
        # coordinate axis and cells' bounds no missing values either.
        may_miss = is_float and "axis" not in attrs and "corner" not in dims
        options = {
            "fill_value": np.nan if may_miss else None,
            "compressors": FastZlib(1),
            "attributes": {**attrs, "_ARRAY_DIMENSIONS": dims},
        }
    else:
        options = {
            "fill_value": np.nan if is_float else 0 if dtype.kind == "i" else "",
            "compressors": GzipCodec(level=1),
            "chunk_key_encoding": {"name": "default", "separator": "."},
            "attributes": attrs,
            "dimension_names": dims,
        }
    store = MemoryStore(files := dict[str, Any]())
    array = zarr.create_array(
        store, shape=shape, chunks=chunks, dtype=dtype, zarr_format=zarr_format, **options
    )
    return array.metadata, files


class Builder:
    """A store under construction."""

    def __init__(self, zarr_format: int) -> None:
        self._format: Any = zarr_format
        self._arrays: dict[str, dict[str, Any]] = {}
        self._metadata: dict[str, Any] = {}

    def declare(
        self,
        name: str,
        dims: tuple[str, ...],
        shape: tuple[int, ...],
        dtype: np.dtype,
        attrs: Mapping,
    ) -> zarr.Array:
        metadata, files = _described(self._format, dims, shape, dtype, json.dumps(dict(attrs)))
        self._arrays[name], self._metadata[name] = dict(files), metadata
        # Empty chunks are written too, so that a lost one can be told from NaN.
        place = StorePath(MemoryStore(self._arrays[name]))
        return zarr.Array(zarr.AsyncArray(metadata, place, {"write_empty_chunks": True}))

    def add(self, name: str, dims: tuple[str, ...], values: np.ndarray, attrs: Mapping) -> None:
        if values.dtype.kind == "U":
            values, attrs = _as_text(values, attrs, self._format)
        array: Any = self.declare(name, dims, values.shape, values.dtype, attrs)
        if self._format == 3 or np.remainder(values.shape, array.chunks).any():
            array[...] = values
            return
        # Whole chunks need only the array's codec, at a fifth of the cost of its pipeline.
        for index in np.ndindex(array.cdata_shape):
            part = tuple(
                slice(i * n, (i + 1) * n) for i, n in zip(index, array.chunks, strict=True)
            )
            packed = cpu.Buffer.from_bytes(array.compressors[0].encode(values[part]))
            self._arrays[name][array.metadata.encode_chunk_key(index)] = packed

    def take_chunks(self, name: str) -> list[tuple[str, bytes]]:
        """Hand over an array's chunks so far, so that a cube is never in memory whole."""
        own = self._arrays[name]
        return [(f"{name}/{k}", own.pop(k).to_bytes()) for k in list(own) if k[-1].isdigit()]

    def finish(self, attrs: Mapping[str, Any]) -> list[tuple[str, bytes]]:
        """The remaining files, with those that make it a store last."""
        chunks = [file for name in self._arrays for file in self.take_chunks(name)]
        # Opening the group to consolidate it would parse every array's metadata again.
        members = ConsolidatedMetadata(metadata=dict(sorted(self._metadata.items())))
        group = GroupMetadata(dict(attrs), self._format, consolidated_metadata=members)
        held: dict[str, Any] = group.to_buffer_dict(default_buffer_prototype())
        held |= {f"{name}/{key}": v for name, own in self._arrays.items() for key, v in own.items()}
        files = {key: content.to_bytes() for key, content in held.items()}
        if self._format == 2:  # netCDF-C reads UTF-8, but not JSON's escapes for it.
            text = json.dumps(json.loads(files[".zattrs"]), ensure_ascii=False)
            files[".zattrs"] = text.encode("utf-8", "replace")
        return chunks + sorted(files.items(), key=lambda file: file[0] in MARKERS)


def encode(dataset: xr.Dataset, zarr_format: int) -> list[tuple[str, bytes]]:
    builder, variables = Builder(zarr_format), dataset.variables
    coords = {name: set(variables[name].dims) for name in dataset.coords}
    for name, variable in variables.items():
        values, attrs = variable.values, dict(variable.attrs)
        if values.dtype.kind == "M":
            values = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            attrs |= _TIME
        if name not in coords and "corner" not in variable.dims:
            extra = [c for c, dims in coords.items() if dims.issubset(variable.dims)]
            # rioxarray finds a map's projection only among its coordinates.
            extra = [c for c in extra if c != "crs" or "grid_mapping" in attrs]
            if names := " ".join(str(c) for c in extra if c not in dataset.dims):
                attrs["coordinates"] = names
            if values.dtype == np.float32 and values.ndim > 2 and "x" in variable.dims:
                values = _rounded(values)
        builder.add(str(name), tuple(map(str, variable.dims)), values, attrs)
    sidecar = [("pam.aux.xml", gdal_sidecar(dataset))] if "crs" in variables else []
    return sidecar + builder.finish(dataset.attrs)


def _as_text(values: np.ndarray, attrs: Mapping, zarr_format: int) -> tuple[np.ndarray, Mapping]:
    """In Zarr 2, one Unicode array would make netCDF-C refuse the whole store."""
    if zarr_format == 3:
        return values.astype(np.dtypes.StringDType()), attrs
    return np.char.encode(values, "utf-8"), {**attrs, "_Encoding": "utf-8"}


def _rounded(values: np.ndarray) -> np.ndarray:
    dropped = 23 - _KEPT_BITS
    bits = values.view(np.uint32) + np.uint32(1 << (dropped - 1))
    bits &= np.uint32(0xFFFFFFFF >> dropped << dropped)
    rounded = bits.view(np.float32)
    rounded[~np.isfinite(values)] = np.nan
    return rounded


def gdal_sidecar(dataset: xr.Dataset) -> bytes:
    """GDAL ignores CF grid mappings in Zarr, and its own attribute would break `to_netcdf`."""
    wkt = escape(dataset["crs"].attrs["crs_wkt"])
    entries = (
        f'<Array name="/{name}"><SRS dataAxisToSRSAxisMapping="{v.ndim},{v.ndim - 1}">'
        f"{wkt}</SRS></Array>"
        for name, v in dataset.variables.items()
        if "grid_mapping" in v.attrs
    )
    return f"<PAMDataset>{''.join(entries)}</PAMDataset>".encode()
