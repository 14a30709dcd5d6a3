"""The forward models against published tables, closed forms and an independent solver."""

import functools

import numpy as np
import pytest

from stormswath.config import get_sensor
from stormswath.pipeline.physics import (
    atmosphere,
    c_band,
    column,
    drop_spectra,
    hydrometeors,
    permittivity,
    sea_surface,
    transfer,
    vortex,
    weighting,
)
from stormswath.pipeline.simulation import olson_experiment

SMMR_GHZ = (6.63, 10.7, 18.0, 21.0, 37.0)
# Olson's Table 4.1 in thousandths: V then H reflectivity from 0 to 70 degrees.
TABLE_4_1 = [
    [(633, 629, 615, 590, 551, 491, 399, 255), (633, 638, 651, 673, 705, 745, 796, 855)],
    [(625, 620, 606, 581, 541, 480, 388, 245), (625, 629, 643, 665, 697, 739, 790, 851)],
    [(608, 604, 589, 564, 523, 461, 368, 228), (608, 613, 627, 650, 683, 726, 780, 844)],
    [(601, 596, 582, 556, 514, 453, 360, 221), (601, 606, 620, 644, 677, 721, 775, 840)],
    [(560, 555, 539, 512, 469, 405, 313, 184), (560, 565, 580, 605, 641, 688, 748, 820)],
]


def test_table_4_1():
    flat = [sea_surface.wilheit(ghz, np.arange(0, 71, 10), 300.2, 0) for ghz in SMMR_GHZ]
    np.testing.assert_allclose(1 - np.array(flat), np.divide(TABLE_4_1, 1000), atol=0.002)
    foam = [sea_surface.wilheit_foam(ghz, [10, 30, 60]) for ghz in (6.63, 37)]
    np.testing.assert_allclose(foam, [(0.010, 0.081, 0.187), (0.018, 0.137, 0.316)], atol=0.001)


def test_table_3_2():
    cloud = [0.5 * hydrometeors.cloud_absorption(ghz, 273.15) for ghz in SMMR_GHZ]
    np.testing.assert_allclose(cloud, [4.75e-3, 1.23e-2, 3.42e-2, 4.62e-2, 0.133], rtol=0.1)


def test_table_6_1_curves():
    rain, height = (a.ravel() for a in np.meshgrid(np.geomspace(2, 64, 9), [3.8, 5.8, 6.8]))
    sea = functools.partial(sea_surface.wilheit, raining=True)
    ours = [
        column.brightness(column.Columns(rain, height), ghz, 50, sea, 980.2)[:, 0]
        for ghz in olson_experiment.FREQUENCIES_GHZ
    ]
    error = np.concatenate(ours).T - olson_experiment.curves(rain, height, 0.0, raining=True)
    assert np.sqrt((error**2).mean(axis=0)).max() < 5


def test_gas_opacity_matches_the_line_by_line_model():
    heights = atmosphere.HEIGHTS_KM
    air = atmosphere.mean_temperature_k(heights), atmosphere.mean_vapour_g_m3(heights)
    opacity = [
        atmosphere.gas_absorption(f, *air) @ atmosphere.THICKNESS_KM for f in (6.63, 10.7, 18, 37)
    ]
    np.testing.assert_allclose(opacity, [0.0106, 0.0185, 0.0837, 0.148], rtol=0.06)


def test_meissner_wentz():
    water = permittivity.meissner_wentz([5, 10.7, 37], 301.15, 35)
    np.testing.assert_allclose(water, [65.81 + 34.61j, 56.09 + 35.32j, 20.86 + 30.39j], atol=0.01)
    rough, flat = (np.array(sea_surface.meissner_wentz(37, 55.2, 293.15, u)) for u in (10, 0))
    np.testing.assert_allclose(rough - flat, [-0.00445, 0.03929], atol=2e-5)  # Summed by hand.
    assert np.subtract(*sea_surface.meissner_wentz(19, 0, 300, 15)) == pytest.approx(0, abs=1e-9)


def test_el_nimri():
    np.testing.assert_allclose(
        sea_surface.foam_fraction([25, 70, 95]), [0.080, 0.739, 1], atol=1e-3
    )
    assert sea_surface.el_nimri(4.55, 0, 301, 95)[0] == pytest.approx(0.744, abs=1e-3)
    # The thesis: the antenna pattern adds 0.6 to 2 K out to 45 degrees.
    assert 0.3 < 301 * sea_surface.antenna_pattern_excess(4.55, 45) < 2.5


def slab(depth, albedo, asymmetry, air_k, angle_deg, layers=24):
    def layered(value):
        return np.full((layers, 1), float(value))

    def emissivity(angle):
        return sea_surface.fresnel(40 + 37j, angle)

    levels_k = np.linspace(*air_k, layers + 1)[:, None]
    optics = layered(depth / layers), layered(albedo), layered(asymmetry)
    return transfer.upwelling(
        *optics, levels_k, np.array([300.0]), emissivity, np.array([angle_deg])
    ).ravel()


@pytest.mark.parametrize("depth", [0, 0.1, 1, 30])
def test_the_non_scattering_limit_is_eq_6_1(depth):
    passed, r = (
        np.exp(-depth / np.cos(np.radians(50))),
        1 - np.array(sea_surface.fresnel(40 + 37j, 50)),
    )
    expected = (1 - r) * 300 * passed + 280 * (1 - passed) * (1 + r * passed) + 2.73 * r * passed**2
    np.testing.assert_allclose(slab(depth, 0, 0, (280, 280), 50.0), expected, atol=0.01)


def monte_carlo(depth, albedo, g, air_k, angle_deg, polarization, count=300_000):
    """Photons traced back from the sensor, with the whole Henyey-Greenstein phase function."""
    rng, total = np.random.default_rng(1), 0.0
    height, mu = np.full(count, float(depth)), np.full(count, -np.cos(np.radians(angle_deg)))
    weight, share_h = np.ones(count), np.full(count, float(polarization))
    while len(height):
        height = height + mu * rng.exponential(size=len(height))
        sea, space = height < 0, height > depth
        v, h = sea_surface.fresnel(40 + 37j, np.degrees(np.arccos(np.abs(mu))))
        absorbed = np.where(sea, v + share_h * (h - v), np.where(space, 1, 1 - albedo))
        source = np.where(sea, 300, np.where(space, 2.73, np.interp(height, (0, depth), air_k)))
        total += (weight * absorbed * source).sum()
        weight *= 1 - absorbed
        u, turn = rng.random((2, len(mu)))
        cosine = (1 + g**2 - ((1 - g**2) / (1 - g + 2 * g * u)) ** 2) / (2 * g)
        turned = mu * cosine + np.sqrt((1 - mu**2) * (1 - cosine**2)) * np.cos(2 * np.pi * turn)
        mu, share_h = np.where(sea, -mu, turned.clip(-1, 1)), np.where(sea, share_h, 0.5)
        height, mu, weight, share_h = (
            a[weight > 1e-4] for a in (height.clip(0), mu, weight, share_h)
        )
    return total / count


@pytest.mark.parametrize(
    ("depth", "albedo", "g", "atol"),
    [(0.5, 0.2, -0.05, 0.7), (3, 0.45, 0.1, 0.7), (2, 0.9, 0.4, 2.5)],
)
def test_scattering_against_monte_carlo(depth, albedo, g, atol):
    expected = [monte_carlo(depth, albedo, g, (298, 260), 50, p) for p in (0, 1)]
    np.testing.assert_allclose(slab(depth, albedo, g, (298, 260), 50.0), expected, atol=atol)


def test_ice_can_pull_37_ghz_down_to_165_k_and_hardly_touches_6_ghz():
    columns = column.Columns(rain_mm_h=40, ice_kg_m2=[0, 12])
    (clear, icy), low = (column.brightness(columns, ghz, 50)[0, 0] for ghz in (37.0, 6.63))
    assert icy < 165 < 235 < clear
    assert abs(low[1] - low[0]) < 3


def test_the_c_band_model_agrees_with_the_scattering_one_from_above():
    rain, one = np.array([0.0, 10, 40]), np.ones(3)
    simple = c_band.brightness(
        np.array([5.0, 7.0]),
        40 * one,
        rain,
        c_band.Conditions(300.2 * one, 4.8 * one, 25 * one, 0 * one),
    )
    full = [
        column.brightness(column.Columns(rain, 4.8, 40), f, 0, sea_surface.el_nimri, 980.2)[0, 0]
        for f in (5.0, 7.0)
    ]
    np.testing.assert_allclose(simple, np.transpose(full), atol=1.5)


def test_small_drops_have_the_rayleigh_reflectivity_and_the_gamma_water_content():
    spectra, index = drop_spectra.spectra(8000.0), 50
    d0 = drop_spectra.MEDIAN_MM[index]
    exponential = -1, list(drop_spectra.SHAPE).index(0), index
    assert spectra.z_ku[exponential] == pytest.approx(
        10 * np.log10(8000 * 720 * (d0 / 3.67) ** 7), abs=0.4
    )
    np.testing.assert_allclose(
        spectra.water_g_m3[-1, 1:, index], np.pi * 8 * (d0 / 3.67) ** 4, rtol=0.02
    )


@pytest.mark.parametrize(
    ("basin", "sensor", "channel", "paper"),
    [
        ("atlantic", "scams", "5", 1.02e-2),
        ("atlantic", "msu", "3", 0.61e-2),
        ("west_pacific", "scams", "5", 0.95e-2),
        ("west_pacific", "msu", "3", 0.84e-2),
    ],
)
def test_kidders_table_6(basin, sensor, channel, paper):
    assert weighting.coefficient_a(sensor, channel, basin).mean() == pytest.approx(paper, rel=0.12)


def test_kidders_table_5():
    table = weighting.weighting("scams")
    tb = table.at(table.tb_k, get_sensor("scams").view_incidence_deg()[6:])[:, -1]
    np.testing.assert_allclose(tb[0] - tb, [0, 0.1, 0.6, 1.8, 3.2, 4.9, 7.2], atol=0.5)


def test_gradient_balance_of_a_rankine_vortex():
    wind = 50 * np.minimum(vortex.RADII_KM / 30, 30 / np.maximum(vortex.RADII_KM, 1))
    assert vortex.log_pressure_fall(wind, 0)[0] == pytest.approx(50**2 / vortex.GAS_TERM, rel=0.01)
