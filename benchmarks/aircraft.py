"""SFMR and radar retrievals: simulated flights and profiles, and real GPM profiles."""

from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from benchmarks.common import DATA, rms, show
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.aircraft.radar import product_values
from stormswath.pipeline.physics import c_band
from stormswath.pipeline.retrievals.sfmr import sfmr_fit
from stormswath.pipeline.simulation.aircraft import SFMR_GHZ, sound
from stormswath.readers import Source
from stormswath.readers.aircraft.profiles import load_mapping, read_profiles

MAPPING = Path(__file__).parents[1] / "workflows" / "mappings" / "dpr_profiles.toml"


def sfmr() -> None:
    rng, one = np.random.default_rng(0), np.ones(5000)
    wind, rain = rng.uniform(10, 70, len(one)), rng.uniform(0, 50, len(one))
    assumed = c_band.Conditions(301 * one, 4.8 * one, 3 * one, 0 * one)
    banked = assumed._replace(incidence_deg=30 * one)

    def seen(known: c_band.Conditions, rate: np.ndarray = rain) -> np.ndarray:
        return c_band.brightness(SFMR_GHZ, wind, rate, known)

    # A steeper rain spectrum: the same at 5.64 GHz, with an exponent greater by 0.3.
    rain_k = seen(assumed) - seen(assumed, 0 * rain)
    steeper = seen(assumed) + rain_k * ((SFMR_GHZ / 5.64) ** 0.3 - 1)
    cases = {
        "As assumed": (seen(assumed), assumed),
        "In a 30 degree bank": (seen(banked), banked),
        "Sea 2 K colder": (seen(assumed._replace(sea_k=299 * one)), assumed),
        "Freezing level 1 km higher": (
            seen(assumed._replace(freezing_level_km=5.8 * one)),
            assumed,
        ),
        "Rain absorbs as if 30% heavier": (seen(assumed, 1.3 * rain), assumed),
        "Rain's frequency exponent 0.3 higher": (steeper, assumed),
    }
    rows = []
    for name, (tb, known) in cases.items():
        fit = sfmr_fit.retrieve(tb + rng.normal(0, 0.5, tb.shape), SFMR_GHZ, known, 0.5)
        error = fit.value - np.c_[wind, rain]
        within = np.mean(np.abs(error[:, 0]) < fit.spread[:, 0])
        rows.append(
            [
                name,
                np.nanmean(error[:, 0]),
                *rms(error, 0),
                rms(error[wind < 20, 0]),
                f"{within:.0%}",
            ]
        )
    headings = [
        "Truth",
        "Wind bias",
        "Wind rms (m/s)",
        "Rain rms (mm/h)",
        "Wind rms under 20 m/s",
        "Within 1 sd",
    ]
    show("Simulated SFMR: 10 to 70 m/s, 0 to 50 mm/h, 0.5 K noise", headings, rows)


def simulated_radar() -> None:
    rng, rows = np.random.default_rng(0), []
    for name, freezing_km, intercept in (
        ("Freezing level 1.8 km, as in the paper", 1.8, 8000),
        ("Tropical, 4.8 km", 4.8, 8000),
        ("1.8 km, but N0 twice the assumed", 1.8, 16000),
    ):
        wind = rng.uniform(5, 30, 600)
        profiles, rain = sound(rng.uniform(0.8, 1.95, 600), wind, freezing_km, intercept)
        found = product_values(profiles)
        heavy = found["quality_flag"][:, 0] & Flag.BOTTOM_UP > 0
        for regime, chosen in (
            ("top-down", ~heavy),
            ("bottom-up", heavy & (rain < 25)),
            ("bottom-up", rain >= 25),
        ):
            error = (found["wind_speed"] - wind)[chosen]
            rain_error = rms(found["near_surface_rain_rate"][chosen] / rain[chosen] - 1)
            span = f"{rain[chosen].min():.1f} to {rain[chosen].max():.0f}"
            rows.append(
                [
                    name,
                    regime,
                    span,
                    f"{rain_error:.0%}",
                    rms(error),
                    f"{np.isfinite(error).mean():.0%}",
                ]
            )
    headings = ["Scene", "Regime", "Rain (mm/h)", "Rain rms", "Wind rms (m/s)", "With a wind"]
    show("Simulated radar: 0.5 dB and 0.5 K noise", headings, rows)


def real_radar() -> None:
    with Source(DATA / "radar" / "subset3.000550.V06A.nc") as source:
        profiles = read_profiles(source.container, load_mapping(MAPPING))
        rain, pia = (source.container.values(name) for name in ("sfcPrecip", "piaSRT"))
    chosen = profiles.is_sea & (rain > 0.5)
    found, rows = product_values(profiles.take(chosen)), []
    for name, ours, theirs in (
        (
            "Near-surface rain against sfcPrecip (mm/h)",
            found["near_surface_rain_rate"],
            rain[chosen],
        ),
        ("Ku path attenuation against piaSRT (dB)", found["ku_path_attenuation"], pia[chosen]),
    ):
        rank = spearmanr(ours, theirs).statistic
        rows.append(
            [
                name,
                len(ours),
                rank,
                np.median(ours),
                np.median(theirs),
                np.median(np.abs(ours - theirs)),
            ]
        )
    headings = [
        "Quantity",
        "n",
        "Rank correlation",
        "Median",
        "GPM's median",
        "Median absolute difference",
    ]
    show("Real GPM profiles of rain over ocean", headings, rows)


if __name__ == "__main__":
    sfmr()
    simulated_radar()
    real_radar()
