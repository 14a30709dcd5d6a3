"""A finished store's files, whether they are in a folder, a bucket or a zip."""

import contextlib
import functools
import itertools
import json
import zipfile
from collections.abc import Callable, Iterable, Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from isal import igzip, isal_zlib

from stormswath.grids.store.schema import is_ours

ZIP = ".zip"
# Without these no reader takes a folder for a store, so they are written last.
MARKERS = (".zmetadata", ".zgroup", "zarr.json")


class Layout(NamedTuple):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]

    @property
    def chunk_counts(self) -> list[int]:
        return [-(-n // size) for n, size in zip(self.shape, self.chunks, strict=True)]


class Stored:
    """Enough of a store to check it and to copy its chunks, without opening it as arrays.

    A run looks at every store of a storm, and zarr-python takes thirty times as long to open one.
    """

    def __init__(
        self, name: str, read: Callable[[str], bytes], keys: Callable[[], Iterable[str]]
    ) -> None:
        self.name, self.read, self.keys = name, read, keys

    @classmethod
    def zipped(
        cls, name: str, opener: Callable[[], IO[bytes]], cleanup: contextlib.ExitStack
    ) -> "Stored":
        @functools.cache
        def archive() -> zipfile.ZipFile:
            return zipfile.ZipFile(cleanup.enter_context(opener()))

        def read(key: str) -> bytes:
            try:
                return archive().read(key)
            except (KeyError, zipfile.BadZipFile) as error:
                raise FileNotFoundError(2, "missing or damaged", f"{name}/{key}") from error

        return cls(name, read, lambda: archive().namelist())

    @functools.cached_property
    def _consolidated(self) -> dict[str, Any]:
        try:
            return json.loads(self.read(".zmetadata"))
        except FileNotFoundError:
            return json.loads(self.read("zarr.json"))

    @property
    def zarr_format(self) -> int:
        return self._consolidated.get("zarr_format", 2)

    def attributes(self) -> dict[str, Any] | None:
        """The global attributes, or `None` if this is no store."""
        absent = (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError)
        with contextlib.suppress(*absent):
            self.read(".zgroup")
            return json.loads(self.read(".zattrs"))
        with contextlib.suppress(*absent):
            return json.loads(self.read("zarr.json")).get("attributes")
        return None

    @functools.cached_property
    def arrays(self) -> dict[str, Layout]:
        """Ours alone. One that a user has added may be packed in any way."""
        document, arrays = self._consolidated, {}
        for name, a in document.get("consolidated_metadata", {}).get("metadata", {}).items():
            if is_ours(name):
                chunks = tuple(a["chunk_grid"]["configuration"]["chunk_shape"])
                dims, dtype = (
                    tuple(a["dimension_names"]),
                    np.dtype(a["data_type"].replace("string", "T")),
                )
                arrays[name] = Layout(dims, tuple(a["shape"]), chunks, dtype, a["attributes"])
        for key, a in document.get("metadata", {}).items():
            if (name := key.removesuffix("/.zarray")) != key and is_ours(name):
                attrs = dict(document["metadata"][f"{name}/.zattrs"])
                dims, dtype = tuple(attrs.pop("_ARRAY_DIMENSIONS")), np.dtype(a["dtype"])
                arrays[name] = Layout(dims, tuple(a["shape"]), tuple(a["chunks"]), dtype, attrs)
        return arrays

    def chunk(self, name: str, index: tuple[int, ...]) -> np.ndarray:
        packed, layout = self.read(chunk_key(name, index, self.zarr_format)), self.arrays[name]
        raw = (isal_zlib if self.zarr_format == 2 else igzip).decompress(packed)
        return np.frombuffer(raw, layout.dtype).reshape(layout.chunks)

    def values(self, name: str) -> np.ndarray:
        """The whole of one array."""
        layout = self.arrays[name]
        whole = np.empty(np.multiply(layout.chunk_counts, layout.chunks), layout.dtype)
        for index in np.ndindex(*layout.chunk_counts):
            part = (slice(i * n, (i + 1) * n) for i, n in zip(index, layout.chunks, strict=True))
            whole[tuple(part)] = self.chunk(name, index)
        return whole[tuple(map(slice, layout.shape))]

    def lost_file(self) -> str | None:
        """A file that is gone, as after a purge of scratch space. Readers would give NaN for it.

        A cube has no chunk for what a pass lacks, so it records how many files it should have.
        """
        try:
            present, arrays = set(self.keys()), self.arrays
        except (OSError, ValueError, KeyError, zipfile.BadZipFile):
            return "its metadata"
        if count := (self.attributes() or {}).get("map_chunks"):
            maps = {name for name, layout in arrays.items() if layout.dims[-2:] == ("y", "x")}
            found = sum(k.partition("/")[0] in maps and k[-1].isdigit() for k in present)
            if found < count:
                return "a chunk"
        for name, layout in arrays.items():
            ranges = map(range, layout.chunk_counts)
            keys = [
                f"{name}/{f}"
                for f in ((".zarray", ".zattrs"), ("zarr.json",))[self.zarr_format - 2]
            ]
            if not (count and name in maps):
                keys += [chunk_key(name, i, self.zarr_format) for i in itertools.product(*ranges)]
            if lost := next((key for key in keys if key not in present), None):
                return lost
        return None

    def unreadable_file(self) -> str | None:
        """A chunk of an overpass that is cut short or corrupt. Every one is read."""
        for name, layout in self.arrays.items():
            for index in np.ndindex(*layout.chunk_counts):
                try:
                    self.chunk(name, index)
                except Exception:  # Each decompressor has errors of its own.
                    return chunk_key(name, index, self.zarr_format)
        return None


class Copy(NamedTuple):
    """A file of another store, to be copied. `unchanged` if the target has it already."""

    source: Stored
    key: str
    unchanged: bool = False


Files = Iterable[tuple[str, bytes | Copy]]


def chunk_key(name: str, index: tuple[int, ...], zarr_format: int) -> str:
    return f"{name}/{'c.' if zarr_format == 3 else ''}{'.'.join(map(str, index))}"


def is_store(name: str) -> bool:
    return name.endswith((".zarr", f".zarr{ZIP}"))


def write_zip(files: Files, target: IO[bytes]) -> None:
    """The chunks are compressed already."""
    with zipfile.ZipFile(target, "w") as archive:
        for key, content in files:
            data = content.source.read(content.key) if isinstance(content, Copy) else content
            archive.writestr(key, data)
