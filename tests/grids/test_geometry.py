import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormswath.grids.footprints import AntennaOperator
from stormswath.grids.grid import WGS84, StormGrid
from stormswath.grids.land import land_fraction
from stormswath.grids.thinning import Thinning


@given(st.floats(-70, 70), st.floats(-180, 180))
def test_the_grid_is_the_projection_that_it_declares(lat, lon):
    grid = StormGrid(lat, lon, 200, 4)
    to_metres = pyproj.Transformer.from_crs(4326, grid.crs)
    np.testing.assert_allclose(
        np.divide(to_metres.transform(*grid.lat_lon), 1e3), grid.xy_km, atol=1e-3
    )
    np.testing.assert_allclose(grid.project(*grid.lat_lon), grid.xy_km, atol=1e-3)


@given(st.floats(-70, 70), st.floats(-180, 180))
def test_the_quick_ways_agree_with_the_geodesics(lat, lon):
    grid = StormGrid(lat, lon, 250, 12)
    (x_km, y_km), exact = grid.xy_km, grid.unproject(*grid.xy_km)
    assert WGS84.inv(*grid.lat_lon[::-1], *exact[::-1])[2].max() < 1e-3
    position_km = (x_km + 1j * y_km).ravel()
    error_km = abs(grid.project_quickly(*(values.ravel() for values in exact)) - position_km)
    assert error_km[abs(position_km) <= 800].max() < 0.01
    assert error_km[abs(position_km) <= 1500].max() < 0.1


@pytest.mark.parametrize("width_km", [25, 60, 150])
def test_footprints_blur_a_wave_as_theory_says(width_km):
    grid, rng = StormGrid(0, 0), np.random.default_rng(0)
    position = rng.uniform(-300, 300, 200) + 1j * rng.uniform(-300, 300, 200)
    direction = np.exp(1j * rng.uniform(0, 7, 200))
    along, across = width_km * rng.uniform(1, 2, 200), np.full(200, width_km)
    antenna, k = AntennaOperator(grid, position, direction, along, across), 2 / width_km
    wave = np.cos(k * grid.xy_km[0]).astype(np.float32)
    variance = ((along * direction.real) ** 2 + (across * direction.imag) ** 2) / (8 * np.log(2))
    expected = np.cos(k * position.real) * np.exp(-(k**2) * variance / 2)
    np.testing.assert_allclose(antenna.observe(wave[None])[:, 0], expected, atol=0.025)

    values, field = rng.random((200, 1), np.float32), rng.random((1, *grid.shape), np.float32)
    forward, back = (
        np.vdot(antenna.observe(field), values),
        np.vdot(field, antenna.back_project(values)),
    )
    assert forward == pytest.approx(back, rel=1e-4)


def test_true_east():
    grid = StormGrid(35, 179, 200, 4)
    lat, lon = grid.lat_lon
    x_km, y_km = np.subtract(grid.project(lat, lon + 0.01), grid.xy_km)
    assert abs(np.angle((x_km + 1j * y_km) / grid.east(lat, lon), deg=True)).max() < 0.2


def test_land_and_sea():
    # Orlando, Alice Springs, Vanua Levu by the date line, the mid-Atlantic, the date line at sea.
    lat, lon = np.array([[28.5, -23.7, -16.6, 25, 0, np.nan], [-81.4, 133.9, 179.3, -45, 180, 0]])
    np.testing.assert_array_equal(land_fraction(lat, lon), [1, 1, 1, 0, 0, np.nan])


@pytest.mark.parametrize("stride", [1, 2, 3, 7])
def test_a_footprint_survives_thinning(stride):
    fine = StormGrid(20, -60, 10, 90)
    thinning, (x_km, y_km) = Thinning(fine, stride), fine.xy_km
    footprint = 16.0 ** -((np.hypot(x_km - 13, y_km + 37) / (2.2 * 10 * stride)) ** 2)
    np.testing.assert_array_equal(thinning.thin(x_km), thinning.grid.xy_km[0])
    np.testing.assert_allclose(thinning.refine(thinning.thin(footprint)), footprint, atol=0.025)
