"""The storm-centred azimuthal-equidistant grid."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array, Vectors

WGS84 = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class StormGrid:
    """Square cells on WGS 84, with the storm in the middle one. Arrays are `(y, x)`, ascending."""

    lat: float
    lon: float
    spacing_km: float = 10.0
    half_cells: int = 80

    @property
    def axis_km(self) -> Array:
        return np.arange(-self.half_cells, self.half_cells + 1) * self.spacing_km

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * self.half_cells + 1, 2 * self.half_cells + 1

    @functools.cached_property
    def xy_km(self) -> tuple[Array, Array]:
        x, y = np.meshgrid(self.axis_km, self.axis_km)
        return x, y

    @functools.cached_property
    def lat_lon(self) -> tuple[Array, Array]:
        """The position of every cell."""
        return self._lattice(self.axis_km)

    @property
    def corners(self) -> tuple[Array, Array]:
        """Latitude and longitude as `(y, x, corner)`, anticlockwise from the south-west."""
        edges_km = (np.arange(-self.half_cells, self.half_cells + 2) - 0.5) * self.spacing_km
        lat, lon = (
            np.stack([a[:-1, :-1], a[:-1, 1:], a[1:, 1:], a[1:, :-1]], axis=-1)
            for a in self._lattice(edges_km)
        )
        return lat, lon

    def _lattice(self, axis_km: Array) -> tuple[Array, Array]:
        """A square of points is its own mirror image, which halves the work."""
        lat, lon = self.unproject(*np.meshgrid(axis_km[axis_km >= 0], axis_km))
        mirrored = np.flatnonzero(axis_km[axis_km >= 0])[::-1]
        west = wrapped_lon(2 * self.lon - lon[:, mirrored])
        return np.hstack([lat[:, mirrored], lat]), np.hstack([west, lon])

    @property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS(proj="aeqd", lat_0=self.lat, lon_0=self.lon, datum="WGS84", units="m")

    def project(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Array, Array]:
        """Kilometres east and north of the centre."""
        lat, lon = np.asarray(lat, float), np.asarray(lon, float)
        centre = np.full_like(lon, self.lon), np.full_like(lat, self.lat)
        bearing, _, metres = WGS84.inv(*centre, lon, lat)
        return metres / 1e3 * np.sin(np.radians(bearing)), metres / 1e3 * np.cos(
            np.radians(bearing)
        )

    def unproject(self, x_km: ArrayLike, y_km: ArrayLike) -> tuple[Array, Array]:
        """Latitude and longitude."""
        bearing, metres = np.degrees(np.arctan2(x_km, y_km)), np.hypot(x_km, y_km) * 1e3
        centre = np.full_like(metres, self.lon), np.full_like(metres, self.lat)
        lon, lat, _ = WGS84.fwd(*centre, bearing, metres)
        return lat, lon

    def holds(self, position_km: Vectors) -> NDArray[np.bool_]:
        return np.maximum(np.abs(position_km.real), np.abs(position_km.imag)) <= self.axis_km[-1]

    def nearest_cell(self, position_km: Vectors) -> tuple[NDArray[np.integer], ...]:
        """The row and the column of places that the grid holds."""
        cells = (position_km.imag / self.spacing_km, position_km.real / self.spacing_km)
        return tuple(np.rint(cell).astype(int) + self.half_cells for cell in cells)

    def east(self, lat: Array, lon: Array) -> Vectors:
        """True east as a unit vector in the plane. It turns from x as the meridians converge."""
        apart = wrapped_lon(lon - self.lon)
        return np.exp(1j * np.radians(apart) * np.sin(np.radians(lat + self.lat) / 2))

    def padded(self, margin_km: float) -> "StormGrid":
        return replace(self, half_cells=self.half_cells + int(np.ceil(margin_km / self.spacing_km)))

    def crop(self, padded: NDArray[np.generic]) -> NDArray:
        """This grid's part of an array on a padded one."""
        start = padded.shape[-1] // 2 - self.half_cells
        inside = slice(start, start + self.shape[0])
        return padded[..., inside, inside]
