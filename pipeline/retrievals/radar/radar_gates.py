"""Drop size at each radar gate, correcting attenuation from the top down or the bottom up."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import drop_spectra
from stormswath.pipeline.physics.drop_spectra import DB_PER_NEPER, MELTED, SHAPE, Spectra

_Z_DBZ = np.arange(-10, 58, 0.05)
ALOFT_ERROR = 0.3  # In the loss through snow and the melting layer.
_SHAPE_SPREAD = 1.0  # Of mu, within one profile.
_NOISE_DB, _INDEPENDENT_KM = 0.5, 0.1
MAX_CORRECTION_DB = 25.0
_MELTING_KM, _AVERAGE_KM = 0.6, 0.2
# A bright band: where it is looked for about the freezing level, and how far it must stand out
# from the snow and the rain at this distance above and below it.
_BELOW_FREEZING_KM, _ABOVE_FREEZING_KM = 1.0, 0.5
_OVER_SNOW_DB, _OVER_RAIN_DB, _COMPARED_AT_KM = 4, 1.5, 0.55


class Gates(NamedTuple):
    """`(profile, gate)` from the top down. `path_km` is the slant length of each gate.

    The lowest clean gate stands for the clutter beneath it, and has that length added.
    """

    z_ku: Array
    z_ka: Array
    phase: NDArray[np.integer]
    path_km: Array

    def take(self, rows: NDArray[np.integer]) -> "Gates":
        return Gates(*(values[rows] for values in self))


class Path(NamedTuple):
    """One recursion for each trial. Arrays are `(..., profile)`, or `(..., profile, gate)`.

    `ku_db` and `ka_db` are the two-way attenuation in each gate, and `opacity` the slant opacity
    at 10.7 GHz. `left_db` is the Ku attenuation not yet accounted for at the top, going up.
    """

    z_ku: Array
    z_ka: Array
    ku_db: Array
    ka_db: Array
    opacity: Array
    left_db: Array


def melting_layer(z_ku: Array, height_km: Array, freezing_km: Array) -> tuple[Array, Array, Array]:
    """The top and bottom of the melting layer, and the bright band's peak (NaN if there is none).

    A bright band is a peak near the freezing level, 4 dB above the snow and 1.5 dB above the rain.
    Without one, melting begins at the freezing level.
    """
    z, above_freezing = np.nan_to_num(z_ku, nan=0), height_km - freezing_km[:, None]
    smooth = (z + np.roll(z, 1, axis=1) / 2 + np.roll(z, -1, axis=1) / 2) / 2
    searched = (above_freezing > -_BELOW_FREEZING_KM) & (above_freezing < _ABOVE_FREEZING_KM)
    candidates = np.where(searched, smooth, -np.inf)
    peak_km = np.take_along_axis(height_km, candidates.argmax(axis=1)[:, None], 1)

    def rise_db(offset_km: float) -> Array:
        near = np.abs(height_km - peak_km - offset_km) < 0.15
        return candidates.max(axis=1) - (z * near).sum(axis=1) / np.maximum(near.sum(axis=1), 1)

    found = (rise_db(_COMPARED_AT_KM) > _OVER_SNOW_DB) & (rise_db(-_COMPARED_AT_KM) > _OVER_RAIN_DB)
    # The peak is broad, but the echo leaps as soon as the flakes are wet.
    over_peak = (height_km[:, 1:] >= peak_km) & (height_km[:, 1:] < peak_km + 0.5)
    leap = np.where(over_peak, np.diff(smooth), -np.inf).argmax(axis=1)[:, None]
    leap_km = np.take_along_axis(height_km[:, 1:] + height_km[:, :-1], leap, 1)[:, 0] / 2
    top_km = np.where(found, leap_km + _MELTING_KM / 6, freezing_km)
    return top_km, top_km - _MELTING_KM, np.where(found, peak_km[:, 0], np.nan)


def averaged(z_dbz: Array, phase: NDArray[np.integer], gate_km: float) -> Array:
    """A running mean over 200 m of like phase, which quietens finely spaced gates."""
    reach = int(_AVERAGE_KM / 2 / gate_km + 0.01)
    padded_z, padded_phase = (
        sliding_window_view(
            np.pad(a.astype(float), ((0, 0), (reach, reach)), constant_values=np.nan),
            2 * reach + 1,
            1,
        )
        for a in (z_dbz, phase)
    )
    alike = np.isfinite(padded_z) & (padded_phase == phase[..., None])
    total = np.where(alike, padded_z, 0).sum(axis=-1)
    return np.where(np.isnan(z_dbz), np.nan, total / np.maximum(alike.sum(axis=-1), 1))


def recurse(
    gates: Gates, intercept: float, shape: NDArray[np.integer], surface_db: Array | None = None
) -> Path:
    """Top-down (Hitschfeld and Bordan), or bottom-up from the Ku attenuation `surface_db`.

    With N0 fixed and a trial mu, which is `SHAPE[shape]`, the corrected Ku echo gives D0 and so
    all else. `shape` and `surface_db` broadcast to `(..., profile)`.
    """
    table, downward = _by_reflectivity(intercept), surface_db is None
    start_db = np.zeros(len(gates.z_ku)) if surface_db is None else surface_db
    trials = np.broadcast_shapes(shape.shape, start_db.shape)
    running_db = np.zeros(trials) + start_db
    depth = gates.z_ku.shape[1]
    z_ku, z_ka, ku_db, ka_db, opacity = np.zeros((5, *trials, depth), np.float32)
    for gate in range(depth) if downward else reversed(range(depth)):
        echo = np.isfinite(gates.z_ku[:, gate])
        if not echo.any():
            continue
        path_km, measured = gates.path_km[:, gate] * echo, np.nan_to_num(gates.z_ku[:, gate])
        # The echo comes from half a gate below the top of its path.
        inside_km = np.minimum(path_km, gates.path_km[:, max(gate - 1, 0)]) / 2
        reach_km, own_db = inside_km if downward else inside_km - path_km, 0.0
        for _ in range(2):
            corrected = measured + np.clip(running_db + own_db, 0, MAX_CORRECTION_DB)
            drops = Spectra(
                *np.moveaxis(table[gates.phase[:, gate], _row(corrected), shape], -1, 0)
            )
            own_db = 2 * DB_PER_NEPER * drops.ku_extinction * reach_km
        z_ku[..., gate], z_ka[..., gate] = corrected, drops.z_ka
        ku_db[..., gate] = 2 * DB_PER_NEPER * drops.ku_extinction * path_km
        ka_db[..., gate] = 2 * DB_PER_NEPER * drops.ka_extinction * path_km
        opacity[..., gate] = drops.radiometer_extinction * path_km
        running_db += ku_db[..., gate] if downward else -ku_db[..., gate]
    return Path(z_ku, z_ka, ku_db, ka_db, opacity.sum(axis=-1), running_db)


def to_gate_db(gates: Gates, per_gate_db: Array) -> Array:
    """The attenuation between the radar and the middle of each gate."""
    inside = np.minimum(np.roll(gates.path_km, 1, axis=1) / gates.path_km, 1).astype(np.float32) / 2
    return np.cumsum(per_gate_db, axis=-1) - per_gate_db * (1 - inside)


def ka_cost(gates: Gates, path: Path) -> Array:
    """Chi-square of the measured Ka echoes in rain against those that each trial predicts.

    The loss above the rain is poorly known, so a common offset is fitted too. What tells is how
    fast the echo fades with depth, which grows with the rain rate.
    """
    raining = gates.phase == len(MELTED) - 1
    used = np.isfinite(gates.z_ku + gates.z_ka) & raining
    independence = np.minimum(gates.path_km / _INDEPENDENT_KM, 1)
    weight = (used * independence / _NOISE_DB**2).astype(np.float32)
    predicted = path.z_ka - to_gate_db(gates, path.ka_db)
    misfit = predicted - np.nan_to_num(gates.z_ka).astype(np.float32)
    offset_db = np.hypot(_NOISE_DB, ALOFT_ERROR * (path.ka_db * ~raining).sum(axis=-1))
    explained = (weight * misfit).sum(axis=-1) ** 2 / (weight.sum(axis=-1) + offset_db**-2)
    cost = (weight * misfit**2).sum(axis=-1) - explained
    # Where no trial fits, as when N0 is not the one assumed, the differences mean less.
    best = cost.reshape(-1, len(used)).min(axis=0)
    independent_gates = np.maximum(weight.sum(axis=-1) * _NOISE_DB**2, 1)
    return cost / np.maximum(best / independent_gates, 1)


def drop_sizes(
    phase: NDArray[np.integer], z_ku: Array, z_ka: Array, column_shape: Array, intercept: float
) -> tuple[Spectra, NDArray[np.bool_]]:
    """D0 and mu at each gate from its corrected echoes, and whether two pairs fit them.

    The paper takes a Newton root, which noise often leaves without a solution. Here each mu is
    weighted by its fit and by its nearness to the `column_shape` that suits the whole profile.
    """
    echo = np.isfinite(z_ku)
    options = _by_reflectivity(intercept)[phase[echo], _row(z_ku[echo])]
    misfit_db = np.nan_to_num(options[..., Spectra._fields.index("z_ka")] - z_ka[echo][:, None])
    departure = SHAPE - np.broadcast_to(column_shape[:, None], echo.shape)[echo][:, None]
    cost = (misfit_db / (2 * _NOISE_DB)) ** 2 + (departure / _SHAPE_SPREAD) ** 2
    drops, two_solutions = np.zeros((len(Spectra._fields), *echo.shape), np.float32), echo.copy()
    drops[:, echo] = np.einsum("sp,psq->qp", weights(cost.T), options)
    two_solutions[echo] = (misfit_db[:, 1:] * misfit_db[:, :-1] < 0).sum(axis=1) > 1
    return Spectra(*drops), two_solutions


def weights(cost: Array) -> Array:
    """Chi-square to probability, over all axes but the last."""
    trials = tuple(range(cost.ndim - 1))
    weight = np.exp((cost.min(axis=trials, initial=np.inf) - cost) / 2)
    return weight / weight.sum(axis=trials)


def _row(z_dbz: Array) -> NDArray[np.integer]:
    steps = (z_dbz - _Z_DBZ[0]) / (_Z_DBZ[1] - _Z_DBZ[0])
    return np.rint(steps).clip(0, len(_Z_DBZ) - 1).astype(int)


@functools.cache
def _by_reflectivity(intercept: float) -> Array:
    """The spectra as `(phase, Ku reflectivity, shape, quantity)`."""
    spectra = np.array(drop_spectra.spectra(intercept))
    table = np.empty((spectra.shape[1], len(_Z_DBZ), len(SHAPE), len(spectra)), np.float32)
    for quantity, phase, shape in np.ndindex(spectra.shape[:3]):
        z_ku = np.maximum.accumulate(spectra[0, phase, shape])
        table[phase, :, shape, quantity] = np.interp(_Z_DBZ, z_ku, spectra[quantity, phase, shape])
    return table
