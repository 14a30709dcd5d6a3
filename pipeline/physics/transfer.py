"""Olson's polarised, plane-parallel, multiple-scattering radiative transfer (his section 2).

Scattering is taken to depolarise completely and the sea is a mirror, so only the last leg from
the surface is polarised. The scalar field (V + H) / 2 is therefore solved alone, by Olson's
Neumann series, and V and H follow from one more pass along each line of sight.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K

Emissivity = Callable[[Array], tuple[Array, Array]]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_MU = ((_NODES + 1) / 2).astype(np.float32)
_MOMENTS = np.stack([_WEIGHTS / 4, _WEIGHTS / 4 * _MU]).astype(np.float32)
_SKY_COOLER_K = 12.0  # How much colder than the surface air the emitting sky is.
_TOLERANCE_K = 0.01
_MAX_ORDERS = 500


def upwelling(
    optical_depth: Array,
    albedo: Array,
    asymmetry: Array,
    temperature_k: Array,
    surface_k: Array,
    emissivity: Emissivity,
    incidence_deg: Array,
    longer_path: tuple[Array, Array] | None = None,
) -> Array:
    """Brightness temperatures at the top, as `(V and H, angle, column)`.

    Layer properties are `(layer, column)` and `temperature_k` is `(level, column)`, from the
    surface up. `emissivity` maps angles `(angle, 1)` to V and H `(angle, column)`. The phase
    function keeps its asymmetry, with the forward peak removed by delta scaling. A rough sea
    reflects sky from lower down than a mirror would: `longer_path` is the share by which that
    lengthens the path, for V and H `(angle, column)`.
    """
    peak = np.maximum(asymmetry, 0) ** 2
    depth = optical_depth * (1 - albedo * peak)
    albedo = albedo * (1 - peak) / (1 - albedo * peak)
    tilt = 3 * albedo * (asymmetry - peak) / (1 - peak)
    medium = [np.asarray(a, np.float32) for a in (depth, albedo, tilt, temperature_k, surface_k)]

    mean_emissivity = np.asarray(sum(emissivity(np.degrees(np.arccos(_MU))[:, None])) / 2, "f4")
    field = _neumann_series(_Paths(_MU, *medium), mean_emissivity)
    sight = _Paths(np.cos(np.radians(incidence_deg)).astype(np.float32), *medium)
    sky = sight.downward(field)[0]
    skies = [sky, sky]
    if longer_path is not None:
        opaque_k = np.maximum(temperature_k[0] - _SKY_COOLER_K, sky)
        passed = (opaque_k - sky) / (opaque_k - COSMIC_K)
        skies = [opaque_k - (opaque_k - sky) * passed**extra for extra in longer_path]
    surfaces = zip(skies, emissivity(incidence_deg[:, None]), strict=True)
    return np.array([sight.upward(field, reflected, e)[-1] for reflected, e in surfaces])


def thin_source_k(air_k: Array, albedo: Array, opacity: Array) -> Array:
    """The source function of weakly scattering rain over the sea, for one-layer models.

    Drops scatter what surrounds them: cold sky above and a half-cold sea below, both of which
    warm toward the air's temperature as the whole column's `opacity` grows.
    """
    return air_k * (1 - albedo * 0.72 * np.exp(-2.2 * opacity))


class _Paths:
    """Rays at the cosines `mu`, integrated exactly for a source that is linear in each layer."""

    def __init__(
        self, mu: Array, depth: Array, albedo: Array, tilt: Array, air_k: Array, surface_k: Array
    ) -> None:
        self.mu = mu[:, None]
        self.albedo, self.tilt, self.air_k, self.surface_k = albedo, tilt, air_k, surface_k
        slant = np.maximum(depth[:, None] / self.mu, 1e-12)
        absorbed = -np.expm1(-slant)
        self.passed = 1 - absorbed
        self.exit_weight = 1 - absorbed / slant
        self.entry_weight = absorbed - self.exit_weight

    def keep(self, columns: NDArray[np.bool_]) -> None:
        for name, values in vars(self).items():
            if name != "mu":
                setattr(self, name, np.compress(columns, values, axis=-1))

    def _added(self, field: Array, upward: bool) -> Array:
        """What each layer emits and scatters into the rays: `(layer, ray, column)`."""
        below, above, cosine = slice(-1), slice(1, None), self.mu if upward else -self.mu

        def source(level: slice) -> Array:
            even = self.air_k[level] + self.albedo * (field[level, 0] - self.air_k[level])
            return even[:, None] + cosine * (self.tilt * field[level, 1])[:, None]

        entry, exit_ = (below, above) if upward else (above, below)
        return self.entry_weight * source(entry) + self.exit_weight * source(exit_)

    def downward(self, field: Array) -> Array:
        rays = np.full((len(self.air_k), *self.passed.shape[1:]), COSMIC_K, np.float32)
        added = self._added(field, upward=False)
        for layer in reversed(range(len(self.passed))):
            rays[layer] = rays[layer + 1] * self.passed[layer] + added[layer]
        return rays

    def upward(self, field: Array, sky: Array, emissivity: Array) -> Array:
        rays = np.empty((len(self.air_k), *self.passed.shape[1:]), np.float32)
        rays[0] = sky + emissivity * (self.surface_k - sky)
        added = self._added(field, upward=True)
        for layer in range(len(self.passed)):
            rays[layer + 1] = rays[layer] * self.passed[layer] + added[layer]
        return rays


def _neumann_series(paths: _Paths, emissivity: Array) -> Array:
    """The mean intensity and flux as `(level, 2, column)`, by successive orders of scattering."""
    result = np.stack([paths.air_k, np.zeros_like(paths.air_k)], axis=1)
    field, columns = result.copy(), np.arange(result.shape[-1])
    active = paths.albedo.max(axis=0) > 0
    for _ in range(_MAX_ORDERS):
        if active.mean() < 0.7:  # Stop paying for the columns that have converged.
            result[..., columns] = field
            paths.keep(active)
            field, emissivity, columns = field[..., active], emissivity[:, active], columns[active]
        if columns.size == 0:
            break
        down = paths.downward(field)
        up = paths.upward(field, down[0], emissivity)
        previous, field = field, np.stack([_MOMENTS[0] @ (up + down), _MOMENTS[1] @ (up - down)], 1)
        active = np.abs(field[:, 0] - previous[:, 0]).max(axis=0) > _TOLERANCE_K
    result[..., columns] = field
    return result
