"""Radiative transfer, against Olson's curves and a Monte Carlo solution."""

import functools

import numpy as np
import pytest

from stormswath.pipeline.physics import (
    c_band,
    column,
    sea_surface,
    transfer,
)
from stormswath.pipeline.simulation import olson_experiment


def test_table_6_1_curves():
    rain, height = (a.ravel() for a in np.meshgrid(np.geomspace(2, 64, 9), [3.8, 5.8, 6.8]))
    sea = functools.partial(sea_surface.wilheit, raining=True)
    ours = [
        column.brightness(column.Columns(rain, height), ghz, 50, sea, 980.2)[:, 0]
        for ghz in olson_experiment.FREQUENCIES_GHZ
    ]
    error = np.concatenate(ours).T - olson_experiment.curves(rain, height, 0.0, raining=True)
    assert np.sqrt((error**2).mean(axis=0)).max() < 5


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
