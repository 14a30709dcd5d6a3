"""A dataset as the files of a Zarr store, version 2 or 3.

Going through zarr-python costs more than all the retrievals of an overpass together. The layout
needed here is small and fixed, and writing it directly also lets a storm cube reuse compressed
chunks as they are. Tests read the result with zarr-python, netCDF-C and GDAL.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import escape

import numpy as np
from isal import igzip, isal_zlib

if TYPE_CHECKING:
    import xarray as xr

Files = Iterator[tuple[str, bytes]]

# Without these no reader takes a folder for a store, so they are written last.
MARKERS = (".zmetadata", ".zgroup", "zarr.json")
_TIME = {
    "units": "seconds since 1970-01-01 00:00:00",
    "calendar": "proleptic_gregorian",
    "units_metadata": "leap_seconds: none",
}
_CHUNK_VALUES = 1 << 20
_KEPT_BITS = 16  # Of 23. That is 0.002 K at 300 K; the rest is noise that would not compress.


@dataclass(frozen=True)
class ArrayInfo:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]


def encode(dataset: xr.Dataset, zarr_format: int) -> Files:
    arrays = {}
    for name, variable in dataset.variables.items():
        values, attrs = variable.values, dict(variable.attrs)
        if values.dtype.kind == "M":
            values = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            attrs |= _TIME
        if name not in dataset.coords and "grid_mapping_name" not in attrs:
            extra = (
                c for c in dataset.coords if set(dataset.variables[c].dims) <= set(variable.dims)
            )
            if names := " ".join(str(c) for c in extra if c not in dataset.dims):
                attrs["coordinates"] = names
            if values.dtype == np.float32 and values.ndim > 2 and "x" in variable.dims:
                values = _rounded(values)
        arrays[str(name)] = info = describe_array(tuple(map(str, variable.dims)), values, attrs)
        yield from array_chunks(str(name), info, values, zarr_format)
    if "crs" in arrays:
        yield "pam.aux.xml", _gdal_sidecar(arrays)
    yield from metadata(arrays, dataset.attrs, zarr_format)


def describe_array(
    dims: tuple[str, ...], values: np.ndarray, attrs: Mapping[str, Any]
) -> ArrayInfo:
    """A map is chunked one image at a time, and anything else along its first axis."""
    shape = values.shape
    if dims[-2:] == ("y", "x"):
        chunks = (1,) * (len(shape) - 2) + shape[-2:]
    else:
        chunks = (max(min(shape[0], _CHUNK_VALUES // math.prod(shape[1:])), 1), *shape[1:])
    return ArrayInfo(dims, shape, chunks, values.dtype.newbyteorder("<"), attrs)


def array_chunks(name: str, info: ArrayInfo, values: np.ndarray, zarr_format: int) -> Files:
    counts = [-(-size // chunk) for size, chunk in zip(info.shape, info.chunks, strict=True)]
    for index in np.ndindex(*counts):
        part = values[
            tuple(slice(i * c, (i + 1) * c) for i, c in zip(index, info.chunks, strict=True))
        ]
        if part.shape != info.chunks:
            part = np.resize(part, info.chunks)  # Zarr stores the last chunk whole.
        yield (
            chunk_key(name, index, zarr_format),
            compress(part.astype(info.dtype).tobytes(), zarr_format),
        )


def chunk_key(name: str, index: tuple[int, ...], zarr_format: int) -> str:
    return f"{name}/{'c.' if zarr_format == 3 else ''}{'.'.join(map(str, index))}"


def compress(raw: bytes, zarr_format: int) -> bytes:
    """Deflate, which every reader has, in the wrapper that each version names.

    ISA-L writes the same format as zlib, several times faster.
    """
    return isal_zlib.compress(raw, 1) if zarr_format == 2 else igzip.compress(raw, 1, mtime=0)


def decompress(chunk: bytes) -> bytes:
    return igzip.decompress(chunk) if chunk.startswith(b"\x1f\x8b") else isal_zlib.decompress(chunk)


def metadata(arrays: Mapping[str, ArrayInfo], attrs: Mapping[str, Any], zarr_format: int) -> Files:
    if zarr_format == 2:
        documents: dict[str, Any] = {".zattrs": attrs}
        for name, info in arrays.items():
            documents[f"{name}/.zarray"] = _version_2(info)
            documents[f"{name}/.zattrs"] = {**info.attrs, "_ARRAY_DIMENSIONS": info.dims}
        group = {".zgroup": {"zarr_format": 2}}
        documents[".zmetadata"] = {"zarr_consolidated_format": 1, "metadata": group | documents}
        documents |= group
    else:
        members = {name: _version_3(info) for name, info in arrays.items()}
        documents = {f"{name}/zarr.json": member for name, member in members.items()}
        documents["zarr.json"] = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": attrs,
            "consolidated_metadata": {
                "kind": "inline",
                "must_understand": False,
                "metadata": members,
            },
        }
    for key, document in documents.items():
        yield (
            key,
            json.dumps(document, allow_nan=False, ensure_ascii=key != ".zattrs").encode(
                "utf-8", "replace"
            ),
        )


def parse_metadata(consolidated: bytes) -> dict[str, ArrayInfo]:
    """The arrays of a store, from its `.zmetadata` or `zarr.json`."""
    document, arrays = json.loads(consolidated), {}
    for name, a in document.get("consolidated_metadata", {}).get("metadata", {}).items():
        chunks, dtype = a["chunk_grid"]["configuration"]["chunk_shape"], np.dtype(a["data_type"])
        dims, shape = tuple(a["dimension_names"]), tuple(a["shape"])
        arrays[name] = ArrayInfo(dims, shape, tuple(chunks), dtype, a["attributes"])
    for key, a in document.get("metadata", {}).items():
        if (name := key.removesuffix("/.zarray")) != key:
            attrs = document["metadata"][f"{name}/.zattrs"]
            dims, shape = tuple(attrs.pop("_ARRAY_DIMENSIONS")), tuple(a["shape"])
            arrays[name] = ArrayInfo(dims, shape, tuple(a["chunks"]), np.dtype(a["dtype"]), attrs)
    return arrays


def _version_2(info: ArrayInfo) -> dict[str, Any]:
    # Readers mask the fill value, so whole numbers have none and zero stays zero. CF allows a
    # coordinate axis no missing values either.
    masked = info.dtype.kind == "f" and info.attrs.get("axis") is None
    return {
        "zarr_format": 2,
        "shape": info.shape,
        "chunks": info.chunks,
        "dtype": info.dtype.str,
        "fill_value": "NaN" if masked else None,
        "order": "C",
        "filters": None,
        "compressor": {"id": "zlib", "level": 1},
    }


def _version_3(info: ArrayInfo) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": info.shape,
        "data_type": info.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": info.chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN" if info.dtype.kind == "f" else 0,
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "gzip", "configuration": {"level": 1}},
        ],
        "attributes": info.attrs,
        "dimension_names": info.dims,
    }


def _rounded(values: np.ndarray) -> np.ndarray:
    dropped = 23 - _KEPT_BITS
    bits = (values.view(np.uint32) + np.uint32(1 << (dropped - 1))) >> dropped << dropped
    return np.where(np.isfinite(values), bits.view(np.float32), np.float32("nan"))


def _gdal_sidecar(arrays: Mapping[str, ArrayInfo]) -> bytes:
    """GDAL ignores CF grid mappings in Zarr, and its own attribute would break `to_netcdf`."""
    wkt = escape(arrays["crs"].attrs["crs_wkt"])
    entries = (
        f'<Array name="/{name}"><SRS dataAxisToSRSAxisMapping="{len(a.dims)},{len(a.dims) - 1}">'
        f"{wkt}</SRS></Array>"
        for name, a in arrays.items()
        if "grid_mapping" in a.attrs
    )
    return f"<PAMDataset>{''.join(entries)}</PAMDataset>".encode()
