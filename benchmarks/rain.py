"""Rain: Olson's own experiment, his model's tables, and every real comparison available."""

import functools
from collections.abc import Iterator

import h5py
import numpy as np
from scipy.spatial import KDTree
from scipy.stats import spearmanr

from benchmarks.common import DATA, rms, show
from stormswath.config import get_sensor, load_settings
from stormswath.grids.land import land_fraction
from stormswath.pipeline import NoOverpassError, process_swath
from stormswath.pipeline.physics import column, hydrometeors, sea_surface
from stormswath.pipeline.retrievals.rain import olson, posterior, rain_table
from stormswath.pipeline.retrievals.rain.methods import retrieve_rain
from stormswath.pipeline.simulation import olson_experiment
from stormswath.pipeline.simulation.storm import Storm
from stormswath.pipeline.stages.rain import find_table
from stormswath.readers import Swath, read_swath

METHODS = ("posterior", "regression")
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
            posterior.retrieve(clusters.measured(every, noise), tb),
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
    _, table = find_table(sensor := get_sensor(name), load_settings().rain)
    pixels = np.column_stack([np.ravel(tb[channel]) for channel in table.channels]).astype(float)
    return retrieve_rain(table, sensor, pixels, np.ravel(incidence), method).value[:, 0]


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
                    rain[method].append(product.rain_rate.values[clear])
        for method, parts in rain.items():
            values = np.concatenate(parts)
            values = values[np.isfinite(values)]
            rows.append([name, method, len(values), f"{np.mean(values > 0.5):.2%}"])
    show("Real clear ocean", ["Sensor", "Method", "Cells", "Over 0.5 mm/h"], rows)


if __name__ == "__main__":
    forward_model()
    own_experiment()
    against_references()
    clear_ocean()
