"""Regenerate `config/data/world.toml` from the GMI and radar pixels given as argument.

Each real pixel is simulated again from its radar rain and its ERA5 wind and temperature. The
world's numbers are then moved until real and simulated temperatures have the same mean and
covariance in each class of rain. The fit is repeated without each fold of days, for
`benchmarks/rain.py` to score.
"""

import functools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from radar import FOLDS, GMI, read_pixels
from threadpoolctl import threadpool_limits

from stormswath.config.constants import DATA
from stormswath.pipeline.simulation import world

ROUNDS, STEPS, SCENES_PER_CLASS = 3, 3, 200
# Each number's first guess, and how far physics and climatology would let it move.
GUESSES = {
    "dry_humidity": (-0.3, 0.6), "wet_humidity": (0.8, 0.6),
    "dry_humidity_spread": (0.8, 0.3), "wet_humidity_spread": (0.6, 0.3),
    "humidity_by_cool": (0, 0.4), "humidity_by_rain": (0.3, 0.3),
    "dry_surface_humidity": (1.0, 0.5), "wet_surface_humidity": (1.4, 0.5),
    "surface_humidity_spread": (0.4, 0.2),
    "dry_upper_humidity": (-0.3, 0.5), "wet_upper_humidity": (0, 0.5),
    "upper_humidity_spread": (0.5, 0.2),
    "warming": (0, 1.5), "warming_by_cool": (0, 1.5), "warming_spread": (1.2, 0.6),
    "dry_cloud": (-3.5, 0.7), "wet_cloud": (-2.5, 0.7),
    "cloud_by_cool": (0.3, 0.4), "cloud_spread": (1, 0.3),
    "dry_anvil": (-5, 1), "wet_anvil": (-3.5, 1), "anvil_spread": (1.3, 0.4),
    "aligned_k": (7, 3), "rough_sky": (1, 0.5), "mismatch": (0.3, 0.2),
    "filling": (1, 1), "filling_by_rain": (0.6, 0.3), "filling_spread": (1, 0.5),
    "unevenness": (-0.5, 0.6),
    "depth": (0.3, 1), "depth_by_rain": (0.4, 0.4), "depth_by_cool": (0.5, 0.7),
    "depth_spread": (2, 0.7), "shallowest": (0.5, 0.12),
    "drops": (0.5, 0.8), "drops_by_depth": (-0.7, 0.8), "drops_by_rain": (0, 0.25),
    "drops_spread": (0.7, 0.3), "melting_km": (0.7, 0.5),
    "rain_cloud": (-1.3, 0.7), "rain_cloud_by_depth": (-0.5, 0.7),
    "rain_cloud_spread": (0.6, 0.3), "cloud_power": (0.5, 0.2),
    "graupel": (-3, 0.8), "graupel_spread": (0.7, 0.3), "ice_spread": (0.6, 0.3),
    "snow": (-1.5, 0.8), "snow_by_cool": (0, 0.4), "snow_power": (0.6, 0.2),
    **{f"offset_{ghz}{side}": (0, 1) for ghz in (11, 19, 24, 37, 89) for side in "vh"},
    "radar_power": (0.85, 0.1), "radar_scatter": (0.5, 0.2), "era5_wind_error": (1.3, 0.4),
    "land_drying": (-0.7, 0.7), "land_humidity_spread": (0.5, 0.4),
    "land_warming": (0, 2), "land_warming_spread": (2, 1.5),
    "land_water": (-3.5, 0.8), "land_water_spread": (1, 0.4),
    "bareness": (-1.3, 0.8), "bareness_by_rain": (-0.5, 0.6),
    "canopy": (0.955, 0.012), "desert_scattering": (0.03, 0.025),
    "land_depth": (1, 1), "land_ice": (0.3, 0.5), "shore": (0.3, 0.15),
}  # fmt: skip
FIRST, LEEWAY = np.transpose(list(GUESSES.values()))
LAND_ONLY = np.arange(len(GUESSES)) >= list(GUESSES).index("land_drying")
VARIABLES = [*GMI.channel_names, "era5_wind_ms", "era5_skin_k"]
NUDGE, DAMPING = 0.1, 4
RAIN_EDGES_MM_H = (-1, 0, 0.5, 1.2, 3, 6, 99)


@functools.cache
def classes() -> list[pd.DataFrame]:
    """By surface and rain; and where there are many, by the sea's warmth."""
    pixels = read_pixels(Path(sys.argv[1]))
    rain = pd.cut(pixels.rain_mm_h, RAIN_EDGES_MM_H, labels=False)
    rain = rain.where(pixels.surface == "sea", rain.map({0: 0, 1: 1, 2: 1, 3: 2, 4: 2, 5: 2}))
    warm = (pixels.era5_skin_k > 297) & (pixels.surface == "sea") & (rain < 4)
    groups = pixels.groupby([pixels.surface, rain, warm], observed=True)
    return [without_outliers(group) for _, group in groups if len(group) >= 40]


def without_outliers(pixels: pd.DataFrame) -> pd.DataFrame:
    """One in fifty, such as those with an island or interference in view."""
    mean, spread = moments(values := pixels[VARIABLES].to_numpy(), 1.0)
    distance = np.einsum("pi,ij,pj->p", values - mean, np.linalg.inv(spread), values - mean)
    return pixels[distance <= np.quantile(distance, 0.98)]


def moments(values: np.ndarray, noise_k: float) -> tuple[np.ndarray, np.ndarray]:
    return values.mean(axis=0), np.cov(values.T) + noise_k**2 * np.eye(values.shape[1])


def simulated(numbers: np.ndarray, on_land: bool) -> list[np.ndarray]:
    """Each class of the sea, or of land and coast, as `(scene, VARIABLES)`."""
    chosen = [c for c in classes() if (c.surface.iloc[0] != "sea") == on_land]
    evenly = np.arange(SCENES_PER_CLASS) / SCENES_PER_CLASS
    rows = pd.concat([c.iloc[(evenly * len(c)).astype(int)] for c in chosen])
    values = dict(zip(GUESSES, numbers, strict=True))
    gusty, showery = np.random.default_rng(1).standard_normal((2, len(rows)))
    true_wind = np.abs(rows.era5_wind_ms + values["era5_wind_error"] * gusty)
    # The radar sees a small part of the footprint, so its extremes are not the footprint's. Left
    # out, that would be blamed on the physics. Both have the same mean.
    power, scatter, every = (
        values["radar_power"],
        values["radar_scatter"],
        pd.concat(classes()).rain_mm_h,
    )
    rain = rows.rain_mm_h**power * np.exp(scatter * showery - scatter**2 / 2)
    rain *= every.mean() / (every**power).mean()
    columns = rain, rows.era5_skin_k, true_wind, rows.land_fraction, 0 * true_wind
    scenes = world.Footprints(*(column.to_numpy() for column in columns))
    tb = world.observe(values, scenes, GMI, GMI.channel_names, np.array([52.8]), 0).tb[0]
    return np.split(np.column_stack([tb, rows[VARIABLES[-2:]]]), len(chosen))


def misfit(scenes: list[np.ndarray], on_land: bool, without_fold: int) -> np.ndarray:
    """Simulated means and covariances, in units in which the real ones are 0 and the identity."""
    chosen, parts = [c for c in classes() if (c.surface.iloc[0] != "sea") == on_land], []
    for pixels, ours in zip(chosen, scenes, strict=True):
        real = pixels[pixels.fold != without_fold][VARIABLES].to_numpy()
        (real_mean, real_spread), (mean, spread) = moments(real, 1.0), moments(ours, 1.2)
        whiten = np.linalg.inv(np.linalg.cholesky(real_spread))
        stretch, axes = np.linalg.eigh(whiten @ spread @ whiten.T)
        log_ratio = (axes * np.log(stretch) @ axes.T)[np.triu_indices(len(VARIABLES))]
        # The model's own faults, not chance, limit how well a large class can agree.
        weight = min(len(real), 100) ** 0.5 / 2
        parts += [weight * whiten @ (mean - real_mean), weight * 0.6 * log_ratio]
    return np.concatenate(parts)


def fit(numbers: np.ndarray, on_land: bool, pool: ProcessPoolExecutor) -> np.ndarray:
    """Damped Gauss-Newton steps. Rows are for all the days, and then without each fold."""
    free = np.flatnonzero(on_land == LAND_ONLY)
    unit = np.diag(LEEWAY)[free]

    def descend(start: np.ndarray, trials: list[list[np.ndarray]], without_fold: int) -> np.ndarray:
        """The slopes are slow to find, so they serve for several steps."""
        here, *nudged = (misfit(scenes, on_land, without_fold) for scenes in trials)
        slopes = (np.array(nudged) - here) / NUDGE
        curvature = slopes @ slopes.T + DAMPING * np.eye(len(free))
        best, least = start, np.inf
        for _ in range(STEPS + 1):
            strayed = ((start - FIRST) / LEEWAY)[free]
            if (cost := here @ here + strayed @ strayed) < least:
                best, least = start, cost
            change = np.linalg.solve(curvature, -slopes @ here - strayed)
            start = start + change / max(np.abs(change).max(), 1) @ unit
            here = misfit(simulated(start, on_land), on_land, without_fold)
        print(f"On land: {on_land}. Without fold {without_fold}: misfit {least:.0f}", flush=True)
        return best

    def around(middle: np.ndarray) -> list[list[np.ndarray]]:
        trials = [middle, *(middle + NUDGE * unit)]
        return list(pool.map(simulated, trials, [on_land] * len(trials)))

    for _ in range(ROUNDS - 1):
        numbers = descend(numbers, around(numbers), -1)
    trials = around(numbers)
    return np.array([descend(numbers, trials, fold) for fold in range(-1, FOLDS)])


def main() -> None:
    threadpool_limits(1)
    with ProcessPoolExecutor() as pool:
        at_sea = fit(FIRST, False, pool)
        fits = np.where(LAND_ONLY, fit(at_sea[0], True, pool), at_sea)
    lines = [
        "# Made by workflows/tables/world.py from GMI, GPM radar and ERA5 (NASA, JAXA, ECMWF)."
    ]
    lines += [f"{name} = {value:.4f}" for name, value in zip(GUESSES, fits[0], strict=True)]
    (DATA / "world.toml").write_text("\n".join(lines) + "\n")
    folds = pd.DataFrame(fits[1:].T, list(GUESSES)).rename_axis("without_fold")
    folds.to_csv(Path(__file__).parents[2] / "benchmarks" / "world_folds.csv", float_format="%.4f")


if __name__ == "__main__":
    main()
