import numpy as np
import pytest
from scipy.special import i0e

from stormswath.pipeline.retrievals.pressure.eyewall import ice_ring

AXIS_KM = np.arange(-400, 401, 16.0)
POSITION_KM = (AXIS_KM + 3 + 1j * (AXIS_KM[:, None] - 2)).ravel()
RADIUS_KM = np.abs(POSITION_KM)
PEAKS_KM = np.geomspace(7, 150, 60)


def ring_k(ring_km, width_km=24.0, cold_k=110.0):
    """A thin ring under a Gaussian beam is Rice's distribution."""
    sigma_km = width_km / 2.355
    blurred = np.exp(-0.5 * ((RADIUS_KM - ring_km) / sigma_km) ** 2)
    blurred *= i0e(RADIUS_KM * ring_km / sigma_km**2)
    return cold_k * blurred / blurred.max()


def odds(icy_k, peak_ms=60.0, peak_km=PEAKS_KM, width_km=24.0):
    ring = ice_ring(POSITION_KM, icy_k - 280, width_km, 16.0, 165.5)
    return np.exp(ring.log_likelihood(*np.broadcast_arrays(peak_ms, peak_km)))


@pytest.mark.parametrize("ring_km", [30, 50, 110])
def test_a_resolved_ring_gives_its_radius(ring_km):
    # The radar's strongest echo aloft is 1.15 radii of maximum wind out.
    assert 1.15 * PEAKS_KM[odds(ring_k(ring_km)).argmax()] == pytest.approx(ring_km, rel=0.15)


@pytest.mark.parametrize(("width_km", "alike_below_km"), [(24, 14), (80, 40)])
def test_an_unresolved_ring_only_rules_out_a_wide_eye(width_km, alike_below_km):
    found = odds(ring_k(10, width_km), 80.0, width_km=width_km)
    assert found[alike_below_km > PEAKS_KM] == pytest.approx(found.max(), rel=0.01)
    assert 0 < found[-1] < 0.05 * found.max()


def test_a_closed_cold_narrow_ring_says_that_the_storm_is_strong():
    weak, strong = odds(ring_k(35), np.array([20.0, 60.0]), 30.0)
    assert strong > 4 * weak


@pytest.mark.parametrize(
    "icy_k",
    [
        ring_k(35, cold_k=30),
        ring_k(35) * (POSITION_KM.real > 10),
        110.0 * (RADIUS_KM < 260),
    ],
    ids=["faint", "open", "a broad shield"],
)
def test_anything_less_leaves_the_core_free_to_be_broad(icy_k):
    tight, broad = odds(icy_k, 40.0, np.array([30.0, 150.0]))
    assert broad > tight


def test_a_gap_over_the_eye_says_nothing():
    gap = np.where(RADIUS_KM < 30, np.nan, -RADIUS_KM)
    assert ice_ring(POSITION_KM, gap, 24.0, 16.0, 165.5) is None
