import numpy as np
import pytest
from scipy.special import i0e

from stormswath.pipeline.retrievals.pressure.eyewall import ice_ring

AXIS_KM = np.arange(-400, 401, 16.0)
RADIUS_KM = np.hypot(AXIS_KM + 3, AXIS_KM[:, None] - 2).ravel()
PEAKS_KM = np.geomspace(7, 150, 60)


def seen(ring_km, width_km=24.0, strength_k=100.0):
    """A thin ring under a Gaussian beam is Rice's distribution."""
    sigma_km = width_km / 2.355
    blurred = np.exp(-0.5 * ((RADIUS_KM - ring_km) / sigma_km) ** 2)
    blurred *= i0e(RADIUS_KM * ring_km / sigma_km**2)
    return ice_ring(RADIUS_KM, strength_k * blurred / blurred.max() - 280, width_km, 16.0)


@pytest.mark.parametrize("ring_km", [30, 50, 110])
def test_a_resolved_ring_gives_its_radius(ring_km):
    likeliest_km = PEAKS_KM[seen(ring_km).log_likelihood(PEAKS_KM).argmax()]
    assert 1.2 * likeliest_km == pytest.approx(ring_km, rel=0.15)


@pytest.mark.parametrize(("width_km", "alike_below_km"), [(24, 14), (80, 40)])
def test_an_unresolved_ring_only_rules_out_a_wide_eye(width_km, alike_below_km):
    odds = np.exp(seen(10, width_km).log_likelihood(PEAKS_KM))
    assert odds[alike_below_km > PEAKS_KM] == pytest.approx(odds.max())
    assert 0 < odds[-1] < 0.05 * odds.max()


def test_faint_ice_or_a_gap_over_the_eye_says_nothing():
    assert seen(40, strength_k=10) is None
    assert ice_ring(RADIUS_KM, np.where(RADIUS_KM < 30, np.nan, -RADIUS_KM), 24.0, 16.0) is None
