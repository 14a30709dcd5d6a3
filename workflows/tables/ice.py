"""Regenerate `config/data/ice.toml` from the real ATMS convection that holds no storm."""

import logging
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from benchmarks import scenes
from stormswath.config import Settings
from stormswath.config.constants import DATA
from stormswath.pipeline.retrievals.pressure import blend, sectors, weather
from stormswath.pipeline.stages.scene import build_scene
from stormswath.pipeline.stages.sounding import sounding_stage

WITHIN_KM = 400.0
FOLDS = 6


class Cluster(NamedTuple):
    """`ice(sector)` is in rain bands, and the sectors' own `ice_error` is the model's alone."""

    scene: int
    sectors: sectors.Sectors
    ice: np.ndarray


def measure(place: scenes.Place) -> Cluster:
    swath, claimed = scenes.empty(place)
    sounding = sounding_stage(build_scene(swath, claimed.track(), Settings()))
    near = np.abs(sounding.beams.position_km) < WITHIN_KM
    beams, signal = sounding.beams.take(near), sounding.signal.take(near)
    modelled = signal.ice_error**2 - (blend.measured_ice()["per_band"] * signal.ice) ** 2
    signal = signal._replace(ice_error=np.sqrt(np.maximum(modelled, 0)))
    ice = sectors.average(beams, signal._replace(fall=signal.ice)).fall
    return Cluster(place.scene, sectors.average(beams, signal), ice)


def covariance(cluster: Cluster, values: np.ndarray) -> np.ndarray:
    """Ice, noise, mesoscale weather, and any plane. `values` are in hPa, hPa, 1 and 100 km."""
    weather_hpa, band_hpa, shared, length = values
    means = cluster.sectors
    means = means._replace(ice_error=np.hypot(means.ice_error, band_hpa / 1e3 * cluster.ice))
    plane = means.background[:, :3]
    others = np.diag(means.noise**2) + 0.02**2 * plane @ plane.T
    others += (weather_hpa / 1e3) ** 2 * weather.mesoscale_correlation(means)
    return others + weather.ice_covariance(means, shared, 100 * length)


def fit(clusters: list[Cluster]) -> np.ndarray:
    """By maximum likelihood."""

    def cost(values: np.ndarray) -> float:
        return sum(weather.gaussian_cost(c.sectors.fall, covariance(c, values)) for c in clusters)

    bounds = [(0.1, 3), (0.05, 5), (0.01, 0.99), (0.2, 10)]
    return minimize(cost, [0.7, 1, 0.7, 1.5], bounds=bounds, options={"ftol": 1e-7}).x


def standardised_core(cluster: Cluster, values: np.ndarray) -> float:
    """The signal within 80 km less that beyond 150, in its predicted standard deviations."""
    radius_km = np.abs(cluster.sectors.position_km)
    inner, outer = radius_km < 80, radius_km > 150
    contrast = inner / inner.sum() - outer / outer.sum()
    # Without the plane, which a lopsided swath would otherwise leave in it.
    plane = cluster.sectors.background[:, :3]
    contrast -= plane @ np.linalg.lstsq(plane, contrast)[0]
    return (
        contrast @ cluster.sectors.fall / np.sqrt(contrast @ covariance(cluster, values) @ contrast)
    )


def main() -> None:
    clusters = [measure(place) for place in scenes.clusters()]
    held_out = []
    for fold in range(FOLDS):
        values = fit([c for c in clusters if c.scene % FOLDS != fold])
        held_out += [standardised_core(c, values) for c in clusters if c.scene % FOLDS == fold]
    _, band_hpa, shared, length = fit(clusters)
    lines = [
        f"# Made by workflows/tables/ice.py from {len(clusters)} clusters of storm-free convection",
        "# seen by NOAA-20 ATMS. Cross-validated by granule, the signal in a cluster's middle",
        f"# scatters by {np.sqrt(np.mean(np.square(held_out))):.2f} of what these numbers predict, "
        f"and at most by {np.abs(held_out).max():.1f}.",
        "# What one rain band's ice leaves in ln(pressure), beyond what the ice model expects.",
        f"per_band = {band_hpa / 1e3:.5f}",
        "# The share of the variance that neighbours have in common, and how far that reaches.",
        f"shared = {shared:.2f}",
        f"length_km = {100 * length:.0f}",
    ]
    (DATA / "ice.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # The best tracks' own bad rows.
    main()
