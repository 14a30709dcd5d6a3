"""Rain: Olson's own experiment, his model's tables, and every real comparison available."""

import functools
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter, minimum_filter
from scipy.spatial import KDTree
from scipy.stats import spearmanr
from threadpoolctl import threadpool_limits

from benchmarks.common import DATA, rms, show
from stormswath.config import get_sensor, load_settings
from stormswath.grids.land import land_fraction
from stormswath.grids.store.schema import Flag
from stormswath.pipeline import NoOverpassError, process_swath, retrieve_pixels
from stormswath.pipeline.physics import column, hydrometeors, sea_surface
from stormswath.pipeline.retrievals.rain import olson, posterior, rain_table
from stormswath.pipeline.simulation import olson_experiment, training
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers import Swath, read_swath
from workflows.tables.radar import FOLDS, GMI, calibrated, read_pixels

PIXELS = DATA / "gmi_dpr" / "pixels.csv"
METHODS = ("posterior", "regression")
ATMS_HIGH = ("16", "17", "18", "20")
TABLE_3_1 = {  # Extinction and albedo, each as a factor and a power of the rain rate.
    6.63: (8.31e-4, 1.15, 1.22e-2, 0.354),
    10.7: (2.95e-3, 1.14, 2.47e-2, 0.367),
    18.0: (1.06e-2, 1.10, 6.59e-2, 0.346),
    21.0: (1.54e-2, 1.08, 9.13e-2, 0.311),
    37.0: (6.13e-2, 0.974, 2.37e-1, 0.159),
}


def forward_model() -> None:
    rates, rows = np.array([2.0, 10, 50]), []
    for ghz, (a, b, c, d) in TABLE_3_1.items():
        optics = hydrometeors.rain(ghz, rates, 273.15)
        albedo = optics.scattering / optics.extinction
        rows.append(
            [ghz, (optics.extinction / (a * rates**b)).round(2), (albedo / (c * rates**d)).round(2)]
        )
    show("Ours over Table 3.1, at 2, 10 and 50 mm/h", ["GHz", "Extinction", "Albedo"], rows)
    rain, height = (a.ravel() for a in np.meshgrid(np.geomspace(2, 64, 11), [3.8, 4.8, 5.8, 6.8]))
    sea = functools.partial(sea_surface.wilheit, raining=True)
    ours = [
        column.brightness(column.Columns(rain, height), f, 50, sea, 980.2)[:, 0]
        for f in olson_experiment.FREQUENCIES_GHZ
    ]
    error = np.concatenate(ours).T - olson_experiment.curves(rain, height, 0.0, raining=True)
    show(
        "Against the Table 6.1 curves (K rms)",
        ["All", *olson.PUBLISHED_CHANNELS],
        [[float(rms(error)), *rms(error, 0)]],
    )


def own_experiment() -> None:
    rng, every, rows = np.random.default_rng(0), np.ones(8, bool), []

    def table(by_interval: bool) -> rain_table.RainTable:
        tb, truth = olson_experiment.cases(60_000, rng, by_interval)
        return rain_table.summarise(
            "smmr", olson.PUBLISHED_CHANNELS, np.array([50.0]), tb[None], truth, rng
        )

    intervals, clusters = table(True).intervals(0), table(False).clusters(0)
    clean, truth = olson_experiment.cases(100_000, rng)
    for noise_k in (0.5, 2, 4):
        tb, noise = clean + rng.normal(0, noise_k, clean.shape), np.full(8, noise_k)
        estimates = (
            olson.retrieve(olson.published(f"clear_{noise_k:g}K"), tb),
            olson.retrieve(olson.fit(intervals.measured(every, noise)), tb),
            posterior.retrieve(posterior.prepare(clusters.measured(every, noise)), tb),
        )
        rows.append([f"{noise_k} K", *(rms(e.value - truth, 0).round(2) for e in estimates)])
    show(
        "Olson's experiment: rms of rain, height, wind",
        ["Noise", "Published", "Refitted", "Posterior"],
        rows,
    )


def at_points(
    name: str, tb: dict[str, np.ndarray], incidence: np.ndarray, method: str
) -> np.ndarray:
    settings = load_settings(None, [f"rain.method={method}"])
    return retrieve_pixels(name, tb, incidence_deg=incidence, settings=settings).rain_rate.values


def with_retrieval(pixels: pd.DataFrame, *overrides: str) -> pd.DataFrame:
    tb, settings = pixels[GMI.channel_names], load_settings(None, overrides)
    found = retrieve_pixels("gmi", tb, land_fraction=pixels.land_fraction, settings=settings)
    return pixels.join(found.to_dataframe().set_index(pixels.index))


def held_out(fold: int, scenes: int = 40_000) -> list[pd.DataFrame]:
    """One fold of days, by a table fitted to the others: with the radar's factor, and without."""
    pixels, results = read_pixels(PIXELS), []
    numbers = pd.read_csv(Path(__file__).with_name("world_folds.csv"), index_col=0)[str(fold)]
    physical = training.train(GMI, scenes, numbers=numbers.to_dict())
    with tempfile.TemporaryDirectory() as folder:
        for index, table in enumerate(
            (calibrated(physical, pixels[pixels.fold != fold]), physical)
        ):
            table.save(path := Path(folder, f"{index}.npz"))
            results.append(with_retrieval(pixels[pixels.fold == fold], f"rain.tables={path}"))
    return results


def radar_scores(found: pd.DataFrame) -> dict[str, float]:
    """Correlations are over raining pixels, and shares are percentages. No value counts as dry."""
    found = found.fillna({"rain_rate": 0})
    wet, dry = found[found.rain_mm_h > 0], found[found.rain_mm_h == 0]
    heavy, unflagged = wet[wet.rain_mm_h > 5], wet[wet.quality_flag & Flag.OUT_OF_RANGE.value == 0]
    error = (wet.rain_rate - wet.rain_mm_h).abs() / wet.rain_rate_uncertainty
    return {
        "Raining": len(wet),
        "Pearson": wet.rain_rate.corr(wet.rain_mm_h),
        "In range": unflagged.rain_rate.corr(unflagged.rain_mm_h),
        "Rank": spearmanr(wet.rain_rate, wet.rain_mm_h).statistic,
        "Mean ratio": wet.rain_rate.mean() / wet.rain_mm_h.mean(),
        "Above 5": heavy.rain_rate.mean() / heavy.rain_mm_h.mean(),
        "In 1 sd": 100 * (error <= 1).mean(),
        "Found": 100 * (wet[wet.rain_mm_h > 1].rain_rate > 0.5).mean(),
        "False": 100 * (dry.rain_rate > 0.5).mean(),
    }


def wind_scores(found: pd.DataFrame) -> dict[str, float]:
    error = (found.imager_wind_speed - found.era5_wind_ms).dropna()
    within = error.abs() <= found.imager_wind_speed_uncertainty.dropna()
    given = 100 * len(error) / len(found)
    return {"Given": given, "Bias": error.mean(), "RMS": rms(error), "In 1 sd": 100 * within.mean()}


def against_the_radar() -> None:
    with ProcessPoolExecutor() as pool:
        whole, physical = map(pd.concat, zip(*pool.map(held_out, range(FOLDS)), strict=True))
    rows = [
        {"Table": label, "Surface": surface} | radar_scores(part)
        for label, found in (("As shipped", whole), ("The physics alone", physical))
        for surface, part in found.groupby("surface", observed=True)
    ]
    show(
        "GMI against the GPM radar, cross-validated by day", [*rows[0]], (r.values() for r in rows)
    )
    sea = whole[whole.surface == "sea"]
    rows = [{"Raining": wet} | wind_scores(part) for wet, part in sea.groupby(sea.rain_mm_h > 0)]
    show("GMI wind against ERA5 (m/s)", [*rows[0]], (row.values() for row in rows))

    found = with_retrieval(pd.read_csv(PIXELS))
    frozen, water = found.quality_flag & Flag.FROZEN_SURFACE.value > 0, found.sea_ice_fraction == 0
    shares = [
        100 * frozen[rows].mean()
        for rows in (
            found.sea_ice_fraction > 0.5,
            (found.land_fraction > 0.9) & (found.era5_skin_k < 268),
            water & (found.land_fraction == 0),
            found.era5_skin_k > 283,
        )
    ]
    show("% flagged as frozen", ["Sea ice", "Land under 268 K", "Open sea", "Over 283 K"], [shares])


def loose_pixels(pattern: str) -> pd.DataFrame:
    """A cross-track sounder's files, with each channel as a column."""
    frames = []
    for swath in map(read_swath, sorted(DATA.glob(pattern))):
        lat, lon, incidence = (swath.groups[-1][k].values for k in ("lat", "lon", "incidence"))
        land = land_fraction(lat, lon)
        columns = {c: g.tb.sel(channel=c).values for g in swath.groups for c in g.channel.values}
        columns |= {"lat": lat, "incidence": incidence, "land": land}
        columns |= {"sea": maximum_filter(land, 9) == 0, "inland": minimum_filter(land, 5) == 1}
        frames.append(pd.DataFrame({name: values.ravel() for name, values in columns.items()}))
    return pd.concat(frames, ignore_index=True).dropna()


def sounder_rain(sensor: str, pixels: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """Without the latitude."""
    tb, incidence, land = pixels[list(names)], pixels.incidence, pixels.land
    return retrieve_pixels(sensor, tb, incidence_deg=incidence, land_fraction=land).rain_rate.values


def across_the_scan(sensor: str, pixels: pd.DataFrame, names: Sequence[str]) -> list[float]:
    """The tropical ocean's mm a day, within 15 degrees of nadir and beyond 45."""
    sea = pixels[pixels.sea & (pixels.lat.abs() < 30)]
    parts = sea[sea.incidence < 15], sea[sea.incidence > 45]
    return [24 * np.nanmean(sounder_rain(sensor, part, names)) for part in parts]


def humidity_sounders() -> None:
    """Land shows no ice if 160 GHz is warmer than 89. Deep convection chills the wings most."""
    mhs, atms, rows = loose_pixels("mhs/*"), loose_pixels("atms/tropics/*"), []
    for label, sensor, pixels, names, (low, high, centre, line, wing) in (
        ("MHS", "mhs", mhs, "12345", "12345"),
        ("ATMS from 88 GHz up", "atms", atms, ATMS_HIGH, ("16", "17", "22", "20", "18")),
        ("ATMS", "atms", atms, get_sensor("atms").rain_channels, ("16", "17", "22", "20", "18")),
    ):
        nadir, edge = across_the_scan(sensor, pixels, names)
        tropics = pixels[pixels.lat.abs() < 30]
        clear = pixels[pixels.inland & (pixels.lat.abs() < 40) & (pixels[high] > pixels[low])]
        deep = tropics[(tropics[centre] >= tropics[line]) & (tropics[line] >= tropics[wing])]
        deep = deep[deep[centre] < 235]
        drizzle = 100 * np.mean(sounder_rain(sensor, clear, names) > 0.1)
        holes = np.isnan(sounder_rain(sensor, deep, names)).sum()
        rows.append([label, nadir, edge, edge / nadir, drizzle, f"{holes} of {len(deep)}"])
    headings = ["", "Nadir, mm a day", "Edge", "Ratio", "% of clear land wet", "Deep, no value"]
    show("Humidity sounders", headings, rows)


def nearest_samples(swath: Swath, lat: np.ndarray, lon: np.ndarray) -> tuple[dict, np.ndarray]:
    tb = {}
    for group in swath.groups:
        tree = KDTree(np.c_[group.lat.values.ravel(), group.lon.values.ravel()])
        rows = tree.query(np.c_[lat.ravel(), lon.ravel()])[1]
        tb |= {c: group.tb.sel(channel=c).values.ravel()[rows] for c in group.channel.values}
    return tb, group.incidence.values.ravel()[rows]


def references() -> Iterator[tuple[str, str, dict, np.ndarray, np.ndarray]]:
    with h5py.File(DATA / "radar" / "subset3.000550.V06A.nc") as file:
        rain = file["sfcPrecip"][:]
        chosen = (file["sfcType"][:] == 0) & (rain > 0.5)
        tb = dict(zip(get_sensor("gmi").channel_names, file["tb"][:][chosen].T, strict=True))
    yield "GMI against the GPM radar", "gmi", tb, np.full(chosen.sum(), 52.8), rain[chosen]
    with h5py.File(next(DATA.glob("gpm/2A-CLIM.TRMM*"))) as file:
        lat, lon, rain = (
            file[f"S1/{n}"][:] for n in ("Latitude", "Longitude", "surfacePrecipitation")
        )
    swath = read_swath(next(DATA.glob("gpm/1C.TRMM*")))
    yield "TMI against GPROF", "tmi", *nearest_samples(swath, lat, lon), rain.ravel()
    with h5py.File(path := next(DATA.glob("mirs/*.nc"))) as file:
        sea = (file["Sfc_type"][:] == 0) & (file["RR"][:] >= 0)
        lat, lon, rain = (file[n][:][sea] for n in ("Latitude", "Longitude", "RR"))
    yield "ATMS against MiRS", "atms", *nearest_samples(read_swath(path), lat, lon), rain / 10


def against_references() -> None:
    rows = []
    for label, sensor, tb, incidence, theirs in references():
        for method in METHODS:
            ours = at_points(sensor, tb, incidence, method)
            scores = np.corrcoef(ours, theirs)[0, 1], spearmanr(ours, theirs).statistic
            means = [(v.mean(), np.median(v), v.max()) for v in (ours, theirs)]
            rows.append(
                [
                    label,
                    method,
                    len(ours),
                    *np.round(scores, 2),
                    *np.round(means, 2),
                    np.abs(ours - theirs).mean(),
                ]
            )
    headings = [
        "Comparison",
        "Method",
        "n",
        "Pearson",
        "Rank",
        "Our mean, median, max",
        "Theirs",
        "MAE",
    ]
    show("Real data (mm/h)", headings, rows)


def clear_ocean() -> None:
    """Whole grids about made-up centres in the real tropics, through restoration and all.

    SMMR is clear where 37V - 37H exceeds 55 K. ATMS is clear where Grody's (2001) cloud water,
    a formula from 23.8 and 31.4 GHz that we do not otherwise use, is under 0.1 mm.
    """
    rows = []
    for name, files, methods in (
        ("SMMR", "smmr/*", (*METHODS, "published")),
        ("ATMS", "atms/tropics/*", METHODS),
    ):
        rain: dict[str, list[np.ndarray]] = {method: [] for method in methods}
        for swath in map(read_swath, sorted(DATA.glob(files))):
            group = swath.groups[0]
            for scan in range(60, group.sizes["scan"] - 40, 75):
                lat, lon = (float(group[k][scan, (23, 75)[scan % 2]]) for k in ("lat", "lon"))
                if not abs(lat) < 30 or land_fraction(np.array([lat]), np.array([lon])) > 0:
                    continue
                track = Storm(lat, lon, group.time.values[scan]).track()
                for method in methods:
                    try:
                        settings = load_settings(
                            None, [f"rain.method={method}", "swim.method=none"]
                        )
                        product = process_swath(swath, track, settings).isel(time=0)
                    except NoOverpassError:
                        continue
                    tb, mu = (
                        product.tb_observed.values,
                        np.cos(np.radians(product.incidence_angle.values)),
                    )
                    if name == "SMMR":
                        clear = tb[8] - tb[9] > 55
                    else:
                        t23, t31 = np.log(np.maximum(285 - tb[:2], 1))
                        clear = (
                            mu * (8.24 - (2.622 - 1.846 * mu) * mu + 0.754 * t23 - 2.265 * t31)
                            < 0.1
                        )
                    clear &= product.quality_flag.values & Flag.LAND == 0
                    rain[method].append(product.rain_rate.values[clear])
        for method, parts in rain.items():
            values = np.concatenate(parts)
            values = values[np.isfinite(values)]
            rows.append([name, method, len(values), f"{np.mean(values > 0.5):.2%}"])
    show("Real clear ocean", ["Sensor", "Method", "Cells", "Over 0.5 mm/h"], rows)


if __name__ == "__main__":
    threadpool_limits(1)
    forward_model()
    own_experiment()
    against_the_radar()
    humidity_sounders()
    against_references()
    clear_ocean()
