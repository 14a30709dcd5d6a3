"""One small view of HDF5, netCDF-4 and classic netCDF files."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.constants import MAX_ARRAY_VALUES
from stormswath.readers.files import times

_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNREAD = {
    b"CDF\x05": "netCDF in its CDF-5 form is not read; convert it with nccopy -k nc4",
    b"\x0e\x03\x13\x01": "HDF4 is not read; convert it to HDF5 or netCDF, as with h4toh5",
}
_NETCDF_DEFAULT_FILL = 9e36


class Container:
    """Arrays and attributes by path. This base class is a file that holds none."""

    def __contains__(self, name: str) -> bool:
        return False

    def names(self, group: str = "/") -> list[str]:
        return []

    def close(self) -> None:
        pass

    def check_self_contained(self) -> None:
        """Raises if reading a variable at the top would open another file."""

    def is_array(self, name: str) -> bool:
        """Of numbers or text, and not a group or a dimension that has no values."""
        dtype = getattr(self._array(name), "dtype", None)
        is_bare = str(self.attribute("NAME", name)).startswith("This is a netCDF dimension")
        return dtype is not None and dtype.kind in "biufSO" and not is_bare

    def is_numbers(self, name: str) -> bool:
        return self._array(name).dtype.kind in "biuf"

    def is_characters(self, name: str) -> bool:
        return self._array(name).dtype == "S1"

    def _array(self, name: str) -> Any:
        raise NotImplementedError

    def _attributes(self, name: str) -> Mapping[str, Any]:
        return {}

    def attribute(self, key: str, name: str = "/") -> Any:
        """An attribute as text, a number or an array; `None` when it is absent."""
        value = self._attributes(name).get(key)
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if isinstance(value, bytes):
            value = value.decode("utf-8", "replace")
        return value.strip("\0 ") if isinstance(value, str) else value

    def shape(self, name: str) -> tuple[int, ...]:
        if name not in self:
            raise ValueError(f"the variable {name} is missing")
        return tuple(self._array(name).shape)

    def raw(self, name: str, index: Any = ...) -> NDArray[Any]:
        """Values as stored."""
        shape = self.shape(name)
        is_large = math.prod(shape) > MAX_ARRAY_VALUES
        if is_large and np.broadcast_to(0, shape)[index].size > MAX_ARRAY_VALUES:
            raise ValueError(f"{name} {shape} is over the limit of {MAX_ARRAY_VALUES:,} values")
        try:
            return np.array(self._array(name)[index])
        except OSError as error:
            raise ValueError(f"{name} is damaged; fetch the file again ({error})") from error

    def values(self, name: str, index: Any = ...) -> Array:
        """Values unpacked to floats, with NaN for fill."""
        stored = self.raw(name, index)
        values = stored.astype(np.result_type(stored.dtype.newbyteorder("="), np.float32))
        missing = ~(np.abs(values) < _NETCDF_DEFAULT_FILL)
        for key in ("_FillValue", "missing_value", "CodeMissingValue"):
            for fill in _numbers(self.attribute(key, name)):
                missing = missing | (values == values.dtype.type(fill))
        if stored.dtype.kind == "i" and str(self.attribute("_Unsigned", name)).lower() == "true":
            values = values % 2.0 ** (8 * stored.dtype.itemsize)  # Classic netCDF has only signed.
        scale, offset = self.attribute("scale_factor", name), self.attribute("add_offset", name)
        return np.where(missing, np.nan, values) * float(scale or 1) + float(offset or 0)

    def times(
        self, name: str, units: str | None = None, index: Any = ...
    ) -> NDArray[np.datetime64]:
        """A time variable, decoded by its CF units."""
        values = self.values(name, index)
        return times.from_units(values, units or self.attribute("units", name) or "")

    def text(self, name: str, index: Any = ...) -> NDArray[np.str_]:
        """A string variable, or a character array joined along its last axis."""
        stored = self.raw(name, index)
        if stored.dtype == "S1":
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        return np.char.strip(np.char.decode(stored.astype("S"), "utf-8", "replace"))


class _Hdf5(Container):
    def __init__(self, path: Path) -> None:
        # Looking a name up costs more than reading a granule's row.
        self._found: dict[str, Any] = {}
        try:
            # Cluster file systems refuse locks, even for reading.
            self._file = h5py.File(path, "r", locking=False)
        except OSError as error:
            if "locking" not in str(error):
                raise
            self._file = h5py.File(path, "r")  # Already open in this process, with a lock.

    def __contains__(self, name: str) -> bool:
        return self._array(name) is not None

    def names(self, group: str = "/") -> list[str]:
        return list(self._file[group]) if group in self else []

    def close(self) -> None:
        self._file.close()

    def check_self_contained(self) -> None:
        for name in self._file:
            is_own = isinstance(self._file.get(name, getlink=True), h5py.HardLink)
            if not is_own or any(
                getattr(self._array(name), way, None) for way in ("external", "is_virtual")
            ):
                raise ValueError(
                    f"its variable {name} is a link to data elsewhere, and is not read"
                )

    def _array(self, name: str) -> Any:
        if name not in self._found:
            self._found[name] = self._file.get(name)
        return self._found[name]

    def _attributes(self, name: str) -> Mapping[str, Any]:
        return self._file[name].attrs


class _Classic(Container):
    def __init__(self, path: Path) -> None:
        from scipy.io import netcdf_file

        self._file = netcdf_file(path, "r", mmap=True)

    def __contains__(self, name: str) -> bool:
        return name in self._file.variables

    def names(self, group: str = "/") -> list[str]:
        return list(self._file.variables) if group == "/" else []

    def close(self) -> None:
        self._file.close()

    def _array(self, name: str) -> Any:
        return self._file.variables[name].data

    def _attributes(self, name: str) -> Mapping[str, Any]:
        return (self._file if name == "/" else self._file.variables[name])._attributes


def open_container(path: Path, head: bytes) -> Container:
    """The view that suits the file's first bytes."""
    if advice := _UNREAD.get(head[:4]):
        raise ValueError(advice)
    try:
        if head.startswith(_HDF5) or h5py.is_hdf5(path):  # JPSS puts XML in front.
            return _Hdf5(path)
        if head.startswith((b"CDF\x01", b"CDF\x02")):
            return _Classic(path)
    except (OSError, ValueError, TypeError, IndexError, KeyError) as error:
        raise ValueError(
            f"truncated or damaged netCDF or HDF5 file; fetch it again ({error})"
        ) from error
    return Container()


def _numbers(attribute: Any) -> list[float]:
    """Fill values, which some producers write as text."""
    try:
        return [] if attribute is None else [float(value) for value in np.ravel(attribute)]
    except ValueError:
        return []
