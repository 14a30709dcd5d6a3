"""Surface Wind Inference from Microwave data, as Kidder (1979) published it."""

from dataclasses import replace

import numpy as np

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import DEGREE_KM, DRY_AIR_GAS_CONSTANT
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM, THRESHOLDS_MS
from stormswath.pipeline.retrievals.pressure.storm_fix import Status, StormFix

DECAY = 0.7
SURFACE_FACTOR = 0.7
NOISE_K = 0.5  # Section 3.5 counts a smaller anomaly as no signal.
# Table 6, per kelvin: the innermost ring, for the eye, and the mean of the rings, for the wind.
_TABLE_6 = {
    (55.45, True): (1.13e-2, 1.02e-2),
    (54.96, True): (0.66e-2, 0.61e-2),
    (55.45, False): (0.90e-2, 0.95e-2),
    (54.96, False): (0.82e-2, 0.84e-2),
}
_GAS_TERM = DRY_AIR_GAS_CONSTANT * 290.35  # R T at 850 hPa, with Kidder's 17.2 C.
_EYE_KM = 145.0
_RING_EDGES_KM = np.arange(1, 7.1, 0.5) * DEGREE_KM


def table_6(frequency_ghz: float, atlantic: bool) -> tuple[float, float]:
    """A for the eye and for the wind, at the nearer of the two frequencies tabulated."""
    return _TABLE_6[55.45 if frequency_ghz > 55.2 else 54.96, atlantic]


def wind_constant(
    radius_km: Array, tb: Array, a_per_k: float, lat: float, x: float = DECAY
) -> float:
    """C of V = C r^-x in SI units, from ring means (Eq. 38); NaN if no root is positive."""
    r, f, y = radius_km * 1e3, float(vortex.coriolis(lat)), a_per_k * _GAS_TERM * tb
    # Eq. 38 is the derivative of the squared misfit of y = u C^2 - v C + constant (Eq. 37).
    u, v, y = (t - t.mean() for t in (r ** (-2 * x) / (2 * x), f * r ** (1 - x) / (1 - x), y))
    roots = np.roots([2 * u @ u, -3 * u @ v, v @ v - 2 * y @ u, y @ v])
    positive = roots.real[(np.abs(roots.imag) < 1e-6 * np.abs(roots)) & (roots.real > 0)]
    return float(positive.max()) if positive.size else np.nan


def eye_anomaly(position_km: Vectors, tb: Array) -> tuple[float, float]:
    """Section 3.5: the mean east and west of the storm, and the eye's greatest excess over it."""
    radius = np.abs(position_km)
    beside = (np.abs(position_km.imag) <= 2.5 * DEGREE_KM) & (radius >= 4 * DEGREE_KM)
    environment_k = float(tb[beside].mean()) if beside.any() else np.nan
    return environment_k, float(tb[radius <= _EYE_KM].max(initial=-np.inf) - environment_k)


def retrieve(
    position_km: Vectors,
    tb: Array,
    coefficients: tuple[float, float],
    lat: float,
    motion_ms: complex,
    environment_hpa: float,
) -> StormFix:
    """From limb-corrected samples of one channel. `coefficients` are those of `table_6`.

    The power law holds only outside the eyewall, so there is no maximum wind, and no wind or
    pressure profile inside the first ring.
    """
    radius, (eye_a, ring_a) = np.abs(position_km), coefficients
    environment_k, anomaly_k = eye_anomaly(position_km, tb)
    if not anomaly_k >= NOISE_K:
        return StormFix(Status.NO_SIGNAL)
    fix = StormFix(
        Status.RETRIEVED,
        central_pressure_hpa=environment_hpa * np.exp(-eye_a * anomaly_k),  # Eq. 31
        # Section 3.4 puts the doubt in A at a tenth.
        central_pressure_spread=environment_hpa * eye_a * np.hypot(NOISE_K, 0.1 * anomaly_k),
        added_ms=motion_ms,
    )

    ring = np.digitize(radius, _RING_EDGES_KM)
    rings = [i for i in range(1, len(_RING_EDGES_KM)) if (ring == i).any()]
    if len(rings) < 4:
        return fix
    ring_km = _RING_EDGES_KM[rings] - DEGREE_KM / 4
    ring_k = np.array([tb[ring == i].mean() for i in rings])
    anomaly = np.interp(RADII_KM, ring_km, ring_k - environment_k)
    fix = replace(fix, pressure_hpa=_outside_eye(environment_hpa * np.exp(-ring_a * anomaly)))
    if np.isnan(constant := wind_constant(ring_km, ring_k, ring_a, lat)):
        return fix

    speed = SURFACE_FACTOR * constant * np.maximum(RADII_KM * 1e3, 1e3) ** -DECAY  # Eq. 39
    polar = vortex.polar_speed(speed, 0, lat, motion_ms)
    return replace(
        fix,
        wind_ms=_outside_eye(speed),
        mean_radii_km=np.array([vortex.outermost_km(speed, least) for least in THRESHOLDS_MS]),
        radii_km=np.array([vortex.outermost_km(polar, least).max(1) for least in THRESHOLDS_MS]),
    )


def _outside_eye(profile: Array) -> Array:
    return np.where(_RING_EDGES_KM[0] <= RADII_KM, profile, np.nan)
