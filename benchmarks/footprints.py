"""Footprint widths on real scenes: as a run measures them, and by a separate fit to coasts."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from benchmarks.common import DATA, show
from benchmarks.passes import HURRICANES, real_pass
from benchmarks.restoration import FINE_GRID, blurred_habana
from stormswath.config import load_settings
from stormswath.grids.grid import StormGrid
from stormswath.grids.land import land_fraction
from stormswath.grids.samples import Samples, locate
from stormswath.pipeline.simulation.storm import Storm
from stormswath.pipeline.stages.gridding import grid_channels
from stormswath.pipeline.stages.restoration import restore_channels
from stormswath.pipeline.stages.scene import build_scene
from stormswath.readers import Swath, Track, read_swath

CLEAN_COAST = 0.035  # The most rms misfit, of the contrast between land and sea.
_ORIGIN_KM = 50  # Of the shifts, since the optimiser's steps are shares of each value.


def fit_to_coast(samples: Samples, name: str, grid: StormGrid) -> tuple[float, float, float]:
    """Widths along and across the look in km, and the misfit, of one stretch of coast.

    Nothing is gridded: each sample is the land mask under an ellipse, which may be misplaced.
    """
    samples = samples.take(np.isfinite(samples.column(name)))
    tb, place = samples.column(name), samples.position_km
    x_km, y_km = grid.xy_km
    land = land_fraction(*grid.lat_lon).ravel()
    offset = ((x_km + 1j * y_km).ravel() - place[:, None]) * samples.toward.conj()[:, None]
    along, across = offset.real.astype(np.float32), offset.imag.astype(np.float32)

    def misfit(trial: np.ndarray) -> np.ndarray:
        long, short, ahead, aside = (trial - (0, 0, _ORIGIN_KM, _ORIGIN_KM)).astype(np.float32)
        distance = ((along - ahead) / long) ** 2 + ((across - aside) / short) ** 2
        gain = np.exp(-np.float32(np.log(16)) * np.minimum(distance, 9))
        share = gain @ land / gain.sum(axis=1)
        terms = np.column_stack([share, share**0, place.real, place.imag]).astype(float)
        return (terms @ np.linalg.lstsq(terms, tb)[0] - tb) / np.ptp(tb)

    start = [*np.mean(samples.footprint_km(name), axis=1), _ORIGIN_KM, _ORIGIN_KM]
    found = least_squares(misfit, start, diff_step=0.01, max_nfev=12, ftol=1e-3)
    return abs(found.x[0]), abs(found.x[1]), float(np.sqrt(np.mean(found.fun**2)))


def coasts(path: Path, names: tuple[str, ...]) -> Iterator[dict]:
    """Every stretch of coast in a file, short of the ice."""
    swath = read_swath(path)
    for name in names:
        group = next(g for g in swath.groups if name in g.channel)
        lat, lon = (group[axis].values.ravel() for axis in ("lat", "lon"))
        width_km = float(swath.sensor.footprint_km(name, 30.0)[0])
        reach_km, taken = 1.2 * width_km + 70, []
        land = land_fraction(lat, lon)
        for i in np.flatnonzero((np.abs(lat) < 55) & (land > 0) & (land < 1)):
            if any(np.hypot(lat[i] - a, lon[i] - b) < reach_km / 100 for a, b in taken):
                continue
            taken.append((lat[i], lon[i]))
            spacing_km = width_km / 7
            cells = int((reach_km + 1.8 * width_km) / spacing_km)
            grid = StormGrid(float(lat[i]), float(lon[i]), spacing_km, cells)
            near = group.isel(scan=slice(max((s := i // group.sizes["view"]) - 25, 0), s + 25))
            samples = locate(near, near.tb.values, swath.sensor, grid, reach_km)
            if len(samples) > 40 and 0.2 < land_fraction(samples.lat, samples.lon).mean() < 0.8:
                along, across, misfit = fit_to_coast(samples, name, grid)
                stated = np.mean(samples.footprint_km(name), axis=1)
                scale = np.sqrt(along * across / stated.prod())
                yield {"name": name, "along": along, "across": across, "scale": scale,
                       "misfit": misfit}  # fmt: skip


def coast_table(pattern: str, names: tuple[str, ...]) -> pd.DataFrame:
    found = pd.DataFrame(row for path in sorted(DATA.glob(pattern)) for row in coasts(path, names))
    clean = found[found.misfit < CLEAN_COAST].groupby("name")
    return clean[["along", "across", "scale"]].median().assign(coasts=clean.size())


def measured_scales(swath: Swath, track: Track, *overrides: str) -> dict[str, float]:
    """What a run records, as multiples of the stated footprints."""
    settings = load_settings(None, overrides)
    scene = build_scene(swath, track, settings)
    found = restore_channels(scene, grid_channels(scene), settings.restoration).footprints
    return {name: f.measured.scale if f.measured else np.nan for name, f in found.items()}


def along_swaths(pattern: str, step: int) -> pd.DataFrame:
    """Made-up centres down the middle of each swath, short of the ice."""
    rows = []
    for swath in map(read_swath, sorted(DATA.glob(pattern))):
        group = swath.groups[0]
        view = group.sizes["view"] // (2 * swath.sensor.sweeps)
        for scan in range(step // 2, group.sizes["scan"], step):
            middle = group.isel(scan=scan, view=view)
            if abs(middle.lat) < 50 and not np.isnat(middle.time.values):
                track = Storm(float(middle.lat), float(middle.lon), middle.time.values).track()
                rows.append(measured_scales(swath, track))
    return pd.DataFrame(rows)


def main() -> None:
    storms = pd.DataFrame([measured_scales(*real_pass(name)) for name in HURRICANES])
    rows = [
        [label, name, len(found), found[name].count(), found[name].quantile([0, 0.5, 1]).values]
        for label, found, names in (
            ("GMI", along_swaths("gmi/*", 50), ["10H"]),
            ("ATMS", along_swaths("atms/tropics/*", 180), ["2"]),
            ("ATMS, hurricanes", storms, ["2"]),
            ("SMMR", along_swaths("smmr/*", 45), ["06H", "10H", "18H", "21H"]),
        )
        for name in names
    ]
    headings = ["Scenes", "Channel", "Count", "Measured", "Least, median, most"]
    show("As a run measures them, over the stated width", headings, rows)
    rows = [
        [scale, measured_scales(*blurred_habana(scale)[:2], *FINE_GRID)["10H"]]
        for scale in (0.8, 0.9, 1.0, 1.1, 1.2)
    ]
    show("Habana's real 18.7 GHz, blurred to a known width", ["True", "Measured"], rows)
    for pattern, names in (
        ("smmr/*", ("06H", "10H", "18H", "21H", "37H")),
        ("atms/tropics/*", ("2", "3")),
    ):
        table = coast_table(pattern, names).reset_index()
        show(f"Coasts of {pattern}, km", list(table), table.values.tolist())


if __name__ == "__main__":
    threadpool_limits(1)
    main()
