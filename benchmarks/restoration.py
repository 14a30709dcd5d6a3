"""Footprint restoration: simulated storms on a real SMMR orbit, and three real scenes.

Backus-Gilbert is given its best chance: its smoothing is chosen against the truth.
"""

import itertools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.io import loadmat
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from benchmarks.common import DATA, rms, show
from benchmarks.passes import real_pass
from stormswath.config import Sensor, get_sensor, load_settings
from stormswath.grids.footprints import Blur
from stormswath.grids.grid import StormGrid
from stormswath.pipeline import process_swath
from stormswath.pipeline.simulation import instrument, olson_experiment
from stormswath.pipeline.simulation.orbit import Scans
from stormswath.pipeline.simulation.storm import Storm, random_storm
from stormswath.pipeline.stages.gridding import grid_channels
from stormswath.pipeline.stages.scene import build_scene
from stormswath.readers import Swath, Track, channel_group, read_swath, read_tracks

SMOOTHINGS = (0.1, 0.3, 1, 3, 10)
SMMR_FILE = DATA / "smmr" / "gsx_84.36331193.nc"
SCAN = 45  # Open South Atlantic, at 20 S.
STORMS = 8
TRUE_WIDTHS = (0.8, 0.9, 1.0, 1.1, 1.2)
SMALL_GRID = ("grid.half_width_km=400",)
FINE_GRID = ("grid.half_width_km=200", "grid.spacing_km=4")


def trials(*extra: str) -> Iterator[list[str]]:
    """Settings for no restoration, for Chin's, and then for each Backus-Gilbert smoothing."""
    yield [*SMALL_GRID, *extra, "restoration.method=none"]
    yield [*SMALL_GRID, *extra]
    for value in SMOOTHINGS:
        method = "restoration.method=backus_gilbert"
        yield [*SMALL_GRID, *extra, method, f"restoration.smoothing={value}"]


def summary(name: str, errors: np.ndarray) -> list[object]:
    none, chin, best = errors[0], errors[1], errors[2:].min()
    return [name, none, best, SMOOTHINGS[errors[2:].argmin()], chin, chin / none, chin / best]


def on_real_orbit(
    seed: int, olson: bool, sharp: bool = False, airy: bool = False, scale: float = 1.0
) -> tuple[Storm, Swath]:
    """A hurricane under the samples, angles and gaps of a real pass over open ocean.

    `sharp` gives every channel the 37 GHz footprint and no noise, as a perfect restoration would.
    `scale` is the true footprints over the stated ones.
    """
    real = read_swath(SMMR_FILE)
    group = real.groups[0].isel(scan=slice(SCAN - 24, SCAN + 25))
    middle = group.isel(scan=24, view=16 + seed % 14)
    storm = random_storm(seed)
    deficit = 40 + storm.deficit_hpa / 2
    storm = replace(storm, lat=float(middle.lat), lon=float(middle.lon), time=middle.time.values)
    storm = replace(storm, deficit_hpa=deficit, peak_rain_mm_h=0.6 * deficit)
    grid = StormGrid(storm.lat, storm.lon)
    x_km, y_km = grid.project(group.lat.values, group.lon.values)
    toward = 1j * np.exp(-1j * np.radians(group.azimuth.fillna(0).values))
    toward *= np.nan_to_num(grid.east(group.lat.values, group.lon.values), nan=1)
    position = np.nan_to_num(x_km + 1j * y_km)
    scans = Scans(group.time.values, position, toward, group.incidence.fillna(50).values)

    def olson_scene(names: list[str]) -> instrument.Scene:
        columns = [("06", "10", "18", "37").index(n[:2]) * 2 + (n[2] == "H") for n in names]

        def scene(points: np.ndarray, _: np.ndarray) -> np.ndarray:
            rain = storm.rain_mm_h(points).ravel()
            wind = 60 * np.sqrt(20 / np.maximum(np.abs(points).ravel(), 20))  # Eq. 7-4
            tb = olson_experiment.curves(rain, np.full_like(rain, 5.8), wind)
            return tb[:, columns].reshape(*points.shape, -1)

        return scene

    names = list(real.sensor.rain_channels)
    true_km = {
        name: tuple(scale * km for km in real.sensor.channel("37H" if sharp else name).footprint_km)
        for name in names
    }
    sensor = real.sensor.with_footprints(true_km)
    swath = instrument.observe(
        storm,
        sensor,
        scans,
        names,
        0.0 if sharp else 1.0,
        olson_scene if olson else None,
        instrument.airy if airy else instrument.gaussian,
    )
    tb = swath.groups[0].tb.values + 0 * group.tb.sel(channel=names).values  # The real gaps.
    return storm, Swath(
        real.sensor, "nimbus7", [group.sel(channel=names).assign(tb=(group.tb.dims, tb))]
    )


def simulated_rain(label: str, olson: bool) -> list[list[object]]:
    """Rain error against the truth at 37 GHz resolution, and against a perfect restoration's."""
    method, errors, floors = f"rain.method={'published' if olson else 'posterior'}", [], []
    for seed in range(STORMS):
        (storm, swath), (_, sharp) = on_real_orbit(seed, olson), on_real_orbit(seed, olson, True)
        perfect = process_swath(sharp, storm.track(), load_settings(None, next(trials(method))))
        position = (perfect.x.values + 1j * perfect.y.values[:, None]) / 1e3
        truths = np.array(
            [storm.rain_mm_h(position, float(perfect.resolution[-1])), perfect.rain_rate[0]]
        )
        near = np.abs(position) <= 300
        found = (
            process_swath(swath, storm.track(), load_settings(None, t)) for t in trials(method)
        )
        errors.append([rms((result.rain_rate.values - truths)[:, near], 1) for result in found])
        floors.append(rms(np.diff(truths, axis=0)[:, near]))
    against_truth, against_perfect = rms(errors, axis=0).T
    return [
        summary(f"{label} (perfect inputs give {rms(floors):.2f})", against_truth),
        summary("The same, against the rain from perfect inputs", against_perfect),
    ]


def misstated(olson: bool, airy: bool, scale: float, storms: int = STORMS) -> np.ndarray:
    """Rain error by `trials` when the antenna is not what the sensor's file says."""
    method, errors = f"rain.method={'published' if olson else 'posterior'}", []
    for seed in range(storms):
        storm, swath = on_real_orbit(seed, olson, airy=airy, scale=scale)
        found = [
            process_swath(swath, storm.track(), load_settings(None, t)) for t in trials(method)
        ]
        position = (found[0].x.values + 1j * found[0].y.values[:, None]) / 1e3
        truth = storm.rain_mm_h(position, float(found[0].resolution[-1]))
        near = np.abs(position) <= 300
        errors.append([rms((result.rain_rate.values[0] - truth)[near]) for result in found])
    return rms(errors, axis=0)


def wrong_footprints() -> None:
    cases = list(itertools.product((False, True), (False, True), TRUE_WIDTHS))
    with ProcessPoolExecutor() as pool:
        errors = np.array(list(pool.map(misstated, *zip(*cases, strict=True))))
    ratios = np.column_stack([errors[:, 1] / errors[:, 0], errors[:, 1] / errors[:, 2:].min(1)])
    labels = itertools.product(("Scattering model", "Olson's curves"), ("Gaussian", "Airy"))
    rows = (
        [*label, *row.round(2)] for label, row in zip(labels, ratios.reshape(4, -1, 2), strict=True)
    )
    show(
        "chin over none, and over BG, by true width",
        ["Scene", "Pattern", *map(str, TRUE_WIDTHS)],
        rows,
    )


def blurred_copy(
    swath: Swath,
    track: Track,
    source: str,
    coarse: Sensor,
    name: str,
    noise_k: float,
    grid: tuple[str, ...] = SMALL_GRID,
) -> tuple[np.ndarray, np.ndarray]:
    """A real channel as gridded, and as the coarser channel `name` would have sampled it."""
    group = next(g for g in swath.groups if source in g.channel)
    scene = build_scene(swath, track, load_settings(None, grid))
    truth = scene.grid.crop(grid_channels(scene).tb[source])
    x_km, y_km = scene.grid.project(group.lat.values, group.lon.values)
    position, tb = (x_km + 1j * y_km).ravel(), group.tb.sel(channel=source).values.ravel()
    known = np.isfinite(position + tb)
    line = np.gradient(x_km + 1j * y_km, axis=1).ravel()
    wide, narrow = (coarse.channel(c).footprint_km for c in (name, source))
    along, across = np.sqrt(np.square(wide) - np.square(narrow))
    blurred = np.full(len(tb), np.nan)
    points, rows = np.column_stack([position.real, position.imag]), np.flatnonzero(known)
    tree = KDTree(points[rows])
    for i in np.flatnonzero(known & (np.abs(position) < 750) & np.isfinite(line)):
        near = rows[tree.query_ball_point(points[i], 1.5 * along)]
        offset = (position[near] - position[i]) * np.conj(line[i]) / abs(line[i])
        gain = 16.0 ** -((offset.imag / along) ** 2 + (offset.real / across) ** 2)
        blurred[i] = gain @ tb[near] / gain.sum()
    blurred += np.random.default_rng(0).normal(0, noise_k, blurred.shape)
    return truth, blurred.reshape(x_km.shape)


def restored_errors(
    swath: Swath,
    track: Track,
    name: str,
    truth: np.ndarray,
    truth_blur_km: float = 0,
    grid: tuple[str, ...] = SMALL_GRID,
    within_km: float = 300,
) -> np.ndarray:
    """`truth_blur_km` is how much coarser the truth is than the restoration's target."""
    blur = Blur(StormGrid(0, 0, 10, len(truth) // 2), truth_blur_km)
    errors = []
    for overrides in trials("rain.method=none", *grid):
        result = process_swath(swath, track, load_settings(None, overrides)).isel(time=0)
        near = np.hypot(result.x.values, result.y.values[:, None]) <= within_km * 1e3
        tb = result.tb.values[swath.channels.index(name)]
        tb = tb if "restoration.method=none" in overrides else blur.ignoring_gaps(tb)
        errors.append(rms((tb - truth)[near]))
    return np.array(errors)


def damien() -> Iterator[list[object]]:
    """36.5 GHz is the only frequency in the file, so nothing guides the restoration."""
    cut = loadmat(DATA / "imager_cuts" / "20200208T061548_amsr2_37.mat", simplify_cells=True)["mi"]
    (track,) = read_tracks(DATA / "tracks" / "atcf" / "bsh142020.dat")
    days = np.ravel(cut["timeArray"]) - 719529  # MATLAB counts days from the year 0.
    time, sensor = (days * 86400e3).astype("datetime64[ms]"), get_sensor("amsr2")

    def swath(name: str, tb: np.ndarray) -> Swath:
        group = channel_group([name], tb[..., None], time, cut["rawLatMx"], cut["rawLonMx"])
        return Swath(sensor, "gcomw1", [group])

    for name, label in (("06H", "6.9"), ("10H", "10.7")):
        noise_k = sensor.channel(name).noise_k
        truth, tb = blurred_copy(swath("36H", cut["bthMx"]), track, "36H", sensor, name, noise_k)
        errors = restored_errors(swath(name, tb), track, name, truth)
        yield summary(f"Real Damien 36.5H at the {label} GHz footprint, no guide (K)", errors)


def held_out_smmr() -> list[object]:
    """Real 18 GHz, with rain and a coast, is the truth for a 6.6 GHz footprint; 37 GHz guides."""
    real = read_swath(SMMR_FILE)
    truth_km2, target_km2 = (np.prod(real.sensor.channel(c).footprint_km) for c in ("18H", "37H"))
    errors, blur_km = [], np.sqrt(truth_km2 - target_km2)
    for scan in (620, 660, 700):
        group = real.groups[0].isel(scan=slice(scan - 30, scan + 30))
        middle = group.isel(scan=30, view=23)
        track = Storm(float(middle.lat), float(middle.lon), middle.time.values).track()
        source = replace(real, groups=[group.sel(channel=["18H"])])
        truth, tb = blurred_copy(source, track, "18H", real.sensor, "06H", 0.7)
        group = group.sel(channel=["06H", "37V", "37H"]).copy(deep=True)
        group["tb"].values[..., 0] = tb
        errors.append(restored_errors(replace(real, groups=[group]), track, "06H", truth, blur_km))
    return summary("Real SMMR 18H at the 6.6 GHz footprint, 37 GHz guide (K)", rms(errors, axis=0))


def blurred_habana(scale: float = 1.0) -> tuple[Swath, Track, np.ndarray]:
    """Real 18.7 GHz over a 125 kt eye is the truth for `scale` times the 10.65 GHz footprint."""
    real, track = real_pass("Habana")
    true_km = tuple(scale * km for km in real.sensor.channel("10H").footprint_km)
    coarse = real.sensor.with_footprints({"10H": true_km})
    source = replace(real, groups=[real.groups[0].sel(channel=["18H"])])
    truth, tb = blurred_copy(source, track, "18H", coarse, "10H", 0.8, FINE_GRID)
    group = real.groups[0].sel(channel=["10H", "36V", "36H", "89V", "89H"])
    group["tb"].values[..., 0] = tb
    return replace(real, groups=[group]), track, truth


def habana() -> list[object]:
    swath, track, truth = blurred_habana()
    errors = restored_errors(swath, track, "10H", truth, 0, FINE_GRID, 150)
    return summary("Real Habana 18.7H at the 10.65 GHz footprint, within 150 km (K)", errors)


def main() -> None:
    rows = [
        *simulated_rain("Scattering model and posterior mean", olson=False),
        *simulated_rain("Olson's curves and printed coefficients", olson=True),
        *damien(),
        held_out_smmr(),
        habana(),
    ]
    headings = [
        "Case",
        "none",
        "backus_gilbert",
        "its smoothing",
        "chin",
        "chin / none",
        "chin / BG",
    ]
    show("RMS error within 300 km", headings, rows)
    wrong_footprints()


if __name__ == "__main__":
    threadpool_limits(1)
    main()
