"""Drops and wind from radar with a radiometer."""

import numpy as np
import pytest

from stormswath.config import load_settings
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.aircraft.radar import product_values, retrieve_in_chunks
from stormswath.pipeline.retrievals.radar import radar_gates, radiometer
from stormswath.pipeline.simulation import aircraft


@pytest.mark.parametrize(("sizes_mm", "bottom_up"), [((0.8, 1.25), False), ((1.5, 1.68), True)])
def test_radar_rain_and_wind_in_both_regimes(sizes_mm, bottom_up):
    rng = np.random.default_rng(0)
    wind = rng.uniform(5, 30, 120)
    profiles, rain = aircraft.sound(rng.uniform(*sizes_mm, len(wind)), wind)
    found = retrieve_in_chunks(profiles, load_settings(None, ["radar.chunk_profiles=50"]).radar)
    assert ((found["quality_flag"][:, 0] & Flag.BOTTOM_UP > 0) == bottom_up).all()
    assert np.sqrt(np.mean((found["near_surface_rain_rate"] / rain - 1) ** 2)) < 0.15
    assert np.isfinite(found["wind_speed"]).mean() > 0.9
    assert np.sqrt(np.nanmean((found["wind_speed"] - wind) ** 2)) < 3


def test_the_papers_one_case_is_plausible():
    """142.98 K over a 284 K sea gave 22 m/s under 24 mm/h, in rain about 1.2 km deep."""
    sea_k = np.array([284.0])
    clear = radiometer.clear_absorption(sea_k) @ radiometer.atmosphere.THICKNESS_KM
    model = radiometer.Radiometer(sea_k, sea_k - 6, clear, 0.07, 0.0, 1.0)
    table_3_1 = 2.95e-3 * 24.3**1.14 * 1.2  # Olson's extinction at 10.7 GHz.
    light, heavy = (model.brightness(22.5, opacity) for opacity in (0.0, table_3_1))
    assert light < 142.98 < heavy


def test_a_bright_band_is_found_only_where_there_is_one():
    height = np.tile(np.arange(8, 0, -0.125), (2, 1))
    z = np.where(height > 4.4, 30 - 6 * (height - 4.4), 30)
    z[0] += 8 * np.exp(-(((height[0] - 4.25) / 0.2) ** 2))
    top, _, peak = radar_gates.melting_layer(z, height, np.array([4.7, 4.7]))
    np.testing.assert_array_equal(peak, [4.25, np.nan])
    assert 4.25 < top[0] < top[1] == 4.7


def test_lost_ka_and_two_solutions_are_flagged():
    profiles, rain = aircraft.sound(np.linspace(0.7, 1.3, 40), np.full(40, 10.0))
    profiles.z_ka[::2, -20:] = np.nan
    found = product_values(profiles)
    lowest = found["quality_flag"][:, profiles.lowest_gate[0]]
    assert (lowest & Flag.KA_LOST > 0).tolist() == [True, False] * 20
    assert (found["quality_flag"] & Flag.TWO_SOLUTIONS).any()
    np.testing.assert_allclose(found["near_surface_rain_rate"], rain, rtol=0.4)
