"""The wind field, on storms of measured structure and on real convection with no storm in it."""

import logging
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from benchmarks import measured, scenes, testbed
from benchmarks.common import DATA, show
from benchmarks.passes import PRESSURE_ONLY, altered, process
from stormswath.config import get_sensor
from stormswath.config.constants import DEGREE_KM, KNOT_MS
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.pipeline.simulation import instrument, orbit
from stormswath.readers import read_tracks
from workflows.tables import flights

DEGREES = np.arange(1.0, 6)
HEIGHTS_KM = (2.0, 8.0)
STRENGTHS_KT = (65, 80, 100, 120, 140)


def kidder_deficits(basin: str, idealised: bool, sensor: str = "atms") -> np.ndarray:
    """The hydrostatic and the retrieved deficit at `DEGREES`, in a scene with no weather."""
    storm, sounder = measured.kidder_storm(basin, idealised), get_sensor(sensor)
    scans = orbit.fly_past(sounder, storm.time, 0.0, half_length_km=1600)
    oxygen = [channel.name for channel in sounder.channels if channel.is_sounding][:6]
    swath = instrument.observe(storm, sounder, scans, oxygen)
    given = f"swim.environmental_pressure_hpa={storm.environment_hpa}"
    found = process(swath, storm.track(), *PRESSURE_ONLY, "grid.half_width_km=600", given)
    ring_m = 1e3 * DEGREE_KM * xr.DataArray(np.outer(DEGREES, [1, 1j, -1, -1j]))
    ours = found.surface_pressure.interp(x=ring_m.real, y=ring_m.imag).values.mean(axis=1)
    return storm.environment_hpa - np.array([storm.hydrostatic_hpa(DEGREES * DEGREE_KM), ours])


def kidder() -> None:
    rows = [
        [basin, "idealised" if idealised else "as measured", *kidder_deficits(basin, idealised)]
        for basin in weighting.COMPOSITES
        for idealised in (False, True)
    ]
    headings = ["Basin", "Composite", "Hydrostatic", "Retrieved"]
    show("Deficit at 1 to 5 degrees from Kidder's composites (hPa)", headings, rows)


def widened() -> None:
    rows = []
    for name in ("Dorian", "Lorenzo 16:13"):
        found = [process(*altered(name, wider=w), *PRESSURE_ONLY) for w in (1, 1.5, 2, 3)]
        deficits = np.array([(f.environmental_pressure - f.central_pressure).item() for f in found])
        rows.append([name, *(100 * deficits[1:] / deficits[0])])
    show("The % of its deficit that a widened real core keeps", ["Pass", "1.5", "2", "3"], rows)


def radar_case(sensor: str, number: int) -> dict[str, object]:
    """One flight's storm in a real scene; for ATMS, every third lies on real convection."""
    rng = np.random.default_rng([number, 7])
    flight = measured.hurricane_flights().iloc[number]
    places = scenes.places(sensor)
    if sensor == "atms" and number % 3 == 0:
        places = list(filter(scenes.at_sea, scenes.clusters()))
    apart = np.array([abs(abs(place.lat) - flight.lat) for place in places])
    place = places[rng.choice(np.flatnonzero(apart <= np.sort(apart)[10] + 3))]
    flight = flight.copy()
    flight["lat"] = abs(place.lat)
    storm = measured.radar_storm(flight, rng)
    given = f"swim.environmental_pressure_hpa={storm.environment_hpa}"
    found = process(testbed.planted(storm, place), storm.track(), *PRESSURE_ONLY, given)

    row: dict[str, object] = {"kt": flight.max_wind_ms / KNOT_MS, "rmw": flight.peak_km}
    radii = found[["wind_radius", "wind_radius_uncertainty"]].mean("quadrant")
    for name, ours, variable, truth, unit in (
        ("pressure", found, "central_pressure", storm.hydrostatic_hpa(0), 1),
        ("wind", found, "max_wind_speed", flight.max_wind_ms, KNOT_MS),
        ("r34", radii.sel(wind_threshold=34), "wind_radius", flight.r34, 1),
        ("r64", radii.sel(wind_threshold=64), "wind_radius", flight.r64, 1),
    ):
        row[name] = (ours[variable].item() - truth) / unit
        row[f"{name}_sd"] = ours[f"{variable}_uncertainty"].item() / unit
    return row | {"section": _as_the_radar_bins_it(found)}


def _as_the_radar_bins_it(found: xr.Dataset) -> np.ndarray:
    """The section's wind as `(height, radial bin)`, about its own peak at 2 km."""
    by_height = found.gradient_wind.assign_coords(
        level=weighting.composite("west_pacific").height_km
    )
    wind = by_height.interp(level=list(HEIGHTS_KM)).fillna(0)
    peak_km = wind[0].sel(radius=slice(None, 176)).idxmax("radius").item()  # The radar's reach.
    return wind.interp(radius=flights.radii_km(measured.radar(), peak_km)).values


def departures(storms: pd.DataFrame, strength_kt: int) -> np.ndarray:
    """The mean retrieved wind less the composite's, in its standard deviations, by height and bin.

    The eye's inner half is left out, since the radar has few echoes there.
    """
    radar = measured.radar().swap_dims(max_wind_ms="intensity")
    radar = radar.sel(intensity=strength_kt, height=list(HEIGHTS_KM))
    alike = storms[(storms.kt - strength_kt).abs() <= 10.1].dropna(subset="wind")
    ours_ms = np.mean(list(alike.section), axis=0)
    departure = (ours_ms - radar.tangential_wind) / radar.tangential_wind_std
    return departure.values[:, ~(radar.r_over_rmw.values < 0.5)]


def radar_storms() -> None:
    count, scores, winds = len(measured.hurricane_flights()), [], []
    measured.radar(), scenes.clusters(), scenes.places("atms"), scenes.places("amsua")
    with ProcessPoolExecutor() as pool:
        for sensor in ("atms", "amsua"):
            storms = pd.DataFrame(pool.map(radar_case, [sensor] * count, range(count), chunksize=8))
            storms = storms.dropna(subset="wind")
            for label, part in (
                ("to 95", storms[storms.kt < 96]),
                ("96 up", storms[storms.kt > 96]),
            ):
                scores.append([sensor, label, len(part)])
                for name in ("pressure", "wind", "r34", "r64"):
                    held = 100 * (part[name].abs() <= part[f"{name}_sd"]).mean()
                    scores[-1].append([part[name].mean(), part[name].abs().mean(), held])
            winds.append([sensor, *(abs(departures(storms, kt)).max(1) for kt in STRENGTHS_KT)])
    headings = ["Sensor", "kt", "Storms", "Pressure, hPa", "Wind, kt", "R34, km", "R64, km"]
    show("Radar storms: bias, mean absolute error, % within 1 sd", headings, scores)
    title = "Their mean wind's largest departure from the composite at 2 and 8 km, in its scatter"
    show(title, ["Sensor", *(f"{kt} kt" for kt in STRENGTHS_KT)], winds)


def verdict(found: xr.Dataset) -> list[bool]:
    """Whether the warm core is clear, there are gales, and the wind reaches 45 kt."""
    gales = found.wind_radius.sel(wind_threshold=34).max() > 0
    strong = found.max_wind_speed >= 45 * KNOT_MS
    return [found.swim_status.item() == Status.RETRIEVED, bool(gales), bool(strong)]


def listed_places() -> np.ndarray:
    """The `verdict` on each made-up track of `atms/convection/places.csv`."""
    verdicts = []
    for track in read_tracks(DATA / "atms" / "convection" / "places.csv"):
        verdicts.append(verdict(process(scenes.seeing(track), track, *PRESSURE_ONLY)))
    return np.array(verdicts)


def false_storms() -> None:
    claimed = map(scenes.empty, scenes.clusters())
    every = np.array([verdict(process(s, storm.track(), *PRESSURE_ONLY)) for s, storm in claimed])
    rows = [
        [label, len(verdicts), *verdicts.sum(axis=0)]
        for label, verdicts in (("places.csv", listed_places()), ("Every cluster", every))
    ]
    show("A track put on real convection", ["Places", "Count", "Clear", "Gales", "45 kt"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # The best tracks' own bad rows.
    threadpool_limits(1)
    kidder()
    widened()
    false_storms()
    radar_storms()
