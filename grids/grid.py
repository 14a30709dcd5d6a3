"""The storm-centred azimuthal-equidistant grid."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pyproj
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from stormswath.config.angles import lat_lon_of, unit_vectors, wrapped_lon
from stormswath.config.arrays import Array, Vectors

WGS84 = pyproj.Geod(ellps="WGS84")
_NODES = 12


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
        """Geodesics are slow, so a square of points is interpolated from a few, to within 1 mm."""
        nodes, reach_km = chebyshev.chebpts1(_NODES), axis_km[-1]
        exact = unit_vectors(*self.unproject(*np.meshgrid(reach_km * nodes, reach_km * nodes)))
        at_axis, at_nodes = (
            chebyshev.chebvander(x, _NODES - 1) for x in (axis_km / reach_km, nodes)
        )
        weights = at_axis @ np.linalg.inv(at_nodes)
        return lat_lon_of(weights @ exact @ weights.T)

    @property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS(proj="aeqd", lat_0=self.lat, lon_0=self.lon, datum="WGS84", units="m")

    def project(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Array, Array]:
        """Kilometres east and north of the centre."""
        lat, lon = np.asarray(lat, float), np.asarray(lon, float)
        centre = np.full_like(lon, self.lon), np.full_like(lat, self.lat)
        bearing, _, metres = WGS84.inv(*centre, lon, lat)
        km, bearing = metres / 1e3, np.radians(bearing)
        return km * np.sin(bearing), km * np.cos(bearing)

    def project_quickly(self, lat: Array, lon: Array) -> Vectors:
        """As east + i north. It is within 10 m of `project` at 800 km, and 100 m at 1,500.

        The geodesic is taken to be the arc of a circle that sets out level from the centre.
        """
        chord_km = _geocentric_km(lat, lon - self.lon) - _geocentric_km(np.full(1, self.lat), 0)
        sine, cosine = np.sin(np.radians(self.lat)), np.cos(np.radians(self.lat))
        east, north, down = [[0, 1, 0], [-sine, 0, cosine], [-cosine, 0, -sine]] @ chord_km
        # The chord dips by half the angle through which the arc turns.
        dip = np.maximum(np.arctan2(down, np.sqrt(east**2 + north**2) + 1e-3), 1e-9)
        return (east + 1j * north) * (2 * dip / np.sin(2 * dip))

    def unproject(self, x_km: ArrayLike, y_km: ArrayLike) -> tuple[Array, Array]:
        """Latitude and longitude."""
        bearing, metres = np.degrees(np.arctan2(x_km, y_km)), np.hypot(x_km, y_km) * 1e3
        centre = np.full_like(metres, self.lon), np.full_like(metres, self.lat)
        lon, lat, _ = WGS84.fwd(*centre, bearing, metres)
        return lat, lon

    def holds(self, position_km: Vectors) -> NDArray[np.bool_]:
        return square_km(position_km) <= self.axis_km[-1]

    def nearest_cell(self, position_km: Vectors) -> tuple[NDArray[np.integer], ...]:
        """The row and the column of places that the grid holds."""
        cells = (position_km.imag / self.spacing_km, position_km.real / self.spacing_km)
        return tuple(np.rint(cell).astype(int) + self.half_cells for cell in cells)

    def east(self, lat: Array, lon: Array) -> Vectors:
        """True east as a unit vector in the plane. It turns from x as the meridians converge."""
        middle = np.radians((lat + self.lat) / 2, dtype=np.float32)
        turn = np.radians(wrapped_lon(lon - self.lon), dtype=np.float32) * np.sin(middle)
        return np.cos(turn) + 1j * np.sin(turn)

    def padded(self, margin_km: float) -> "StormGrid":
        return replace(self, half_cells=self.half_cells + int(np.ceil(margin_km / self.spacing_km)))

    def crop(self, padded: NDArray[np.generic]) -> NDArray:
        """This grid's part of an array on a padded one."""
        start = padded.shape[-1] // 2 - self.half_cells
        inside = slice(start, start + self.shape[0])
        return padded[..., inside, inside]


def square_km(position_km: Vectors) -> Array:
    """The half width of the smallest square about the origin that holds each place."""
    return np.maximum(np.abs(position_km.real), np.abs(position_km.imag))


def _geocentric_km(lat: Array, lon: Array | float) -> Array:
    """Points on the ellipsoid, as `(3, point)`."""
    up = unit_vectors(lat, lon)
    normal_km = WGS84.a / 1e3 / np.sqrt(1 - WGS84.es * up[2] ** 2)
    return up * normal_km * [[1], [1], [1 - WGS84.es]]
