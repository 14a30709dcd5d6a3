"""Calibrate the shipped GMI rain table against the GMI and radar pixels given as argument."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from stormswath.config import get_sensor
from stormswath.config.constants import DATA
from stormswath.pipeline.retrievals.rain import calibration
from stormswath.pipeline.retrievals.rain.methods import Pixels, calibrated_channels, retrieve_rain
from stormswath.pipeline.retrievals.rain.rain_table import RainTable

GMI = get_sensor("gmi")
FOLDS = 3


def read_pixels(path: Path) -> pd.DataFrame:
    """Unfrozen pixels within 45 degrees of the equator, with their `surface` and `fold` of days."""
    pixels = pd.read_csv(path)
    pixels["surface"] = pd.cut(
        pixels.land_fraction, [-1, 0, 0.99, 1], labels=["sea", "coast", "land"]
    )
    pixels["fold"] = (pixels.day // 2 + pixels.month) % FOLDS
    return pixels[(pixels.lat.abs() <= 45) & (pixels.era5_skin_k > 280)]


def calibrated(table: RainTable, pixels: pd.DataFrame) -> RainTable:
    physical = replace(table, calibration=None)
    tb, land = pixels[list(table.channels)].to_numpy(), pixels.land_fraction.to_numpy()
    seen = Pixels(tb, np.full(len(tb), GMI.incidence_deg), land, np.zeros(len(tb), bool))
    rain = retrieve_rain(physical, GMI, seen).value[:, 0]
    used = tb[:, calibrated_channels(table, GMI)]
    return replace(
        table, calibration=calibration.fit(used, land, rain, pixels.rain_mm_h.to_numpy())
    )


if __name__ == "__main__":
    path = DATA / "rain" / "gmi.npz"
    calibrated(RainTable.load(path), read_pixels(Path(sys.argv[1]))).save(path)
