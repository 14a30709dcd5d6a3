"""MSU and AMSU-A on a real atmosphere: passes made from the real ATMS hurricanes.

Each channel is ATMS's nearest, averaged over the older sounder's footprint at its own scan angles
and times. They are written as NCEP BUFR and read back. So the storm, its ice and its weather are
real, and the instrument's own passbands, calibration and side lobes are not.
"""

import logging
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.common import show
from benchmarks.passes import HURRICANES, PRESSURE_ONLY, process, real_pass
from stormswath.config import Channel, Sensor, get_sensor
from stormswath.config.constants import KNOT_MS
from stormswath.grids.ellipses import SIGMA_PER_WIDTH
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.readers import Swath, channel_group, read_swath
from tests import ncep_writer

PLATFORMS = {"amsua": "noaa16", "msu": "noaa14"}


def as_seen_by(name: str, atms: Swath) -> Swath:
    sensor, rng = get_sensor(name), np.random.default_rng(0)
    main = max(atms.groups, key=lambda group: group.sizes["channel"])
    seconds = (main.time.values - main.time.values[0]) / np.timedelta64(1, "s")
    times_s = np.arange(sensor.scan_period_s / 2, seconds[-1], sensor.scan_period_s)
    tb = np.full((len(times_s), sensor.views, len(sensor.channels)), np.nan)
    for index, channel in enumerate(sensor.channels):
        twin = _nearest(channel, atms)
        if abs(twin.frequency_ghz - channel.frequency_ghz) < 1:
            values = next(
                g.tb.sel(channel=twin.name) for g in atms.groups if twin.name in g.channel
            )
            blur_deg = np.sqrt(max(channel.beam_deg**2 - twin.beam_deg**2, 0.5))
            tb[..., index] = _averaged(values.values, sensor, blur_deg, seconds, times_s)
            added_k = np.sqrt(
                channel.noise_k**2 * (1 - min(twin.beam_deg / channel.beam_deg, 1) ** 2)
            )
            tb[..., index] += rng.normal(0, added_k, tb.shape[:2])

    def place(values: np.ndarray) -> np.ndarray:
        between = xr.DataArray(values, {"s": seconds, "deg": _angles_deg(atms.sensor)})
        return between.interp(s=times_s, deg=_angles_deg(sensor)).values

    time = main.time.values[0] + (times_s * 1e9).astype("timedelta64[ns]")
    zenith_deg = np.abs(place(main.incidence.values * np.sign(_angles_deg(atms.sensor))))
    lat, lon = place(main.lat.values), place(main.lon.values)
    return Swath(
        sensor,
        PLATFORMS[name],
        [channel_group(sensor.channel_names, tb, time, lat, lon, zenith_deg)],
    )


def _nearest(channel: Channel, atms: Swath) -> Channel:
    def apart_ghz(other: Channel) -> tuple[float, float]:
        offsets_ghz = abs(sum(other.offsets_ghz) - sum(channel.offsets_ghz))
        return abs(other.frequency_ghz - channel.frequency_ghz), offsets_ghz

    return min(map(atms.sensor.channel, atms.channels), key=apart_ghz)


def _angles_deg(sensor: Sensor) -> np.ndarray:
    return np.linspace(-sensor.half_scan_deg, sensor.half_scan_deg, sensor.views)


def _averaged(
    tb: np.ndarray, sensor: Sensor, blur_deg: float, seconds: np.ndarray, times_s: np.ndarray
) -> np.ndarray:
    """ATMS's `tb(scan, view)` under a Gaussian beam: in angle along the scan, and km across."""
    atms = get_sensor("atms")
    apart_deg = _angles_deg(sensor)[:, None] - _angles_deg(atms)
    along_scan = np.exp(-0.5 * (apart_deg / (blur_deg * SIGMA_PER_WIDTH)) ** 2)
    per_degree_km = (
        sensor.footprint_km("1", sensor.view_incidence_deg())[1] / sensor.channels[0].beam_deg
    )
    apart_km = (times_s[:, None] - seconds) * atms.scan_step_km / atms.scan_period_s
    sigma_km = blur_deg * SIGMA_PER_WIDTH * per_degree_km
    along_track = np.exp(-0.5 * (apart_km[..., None] / sigma_km) ** 2)  # (new scan, scan, new view)
    total, weight = (
        np.einsum("nsv,sv->nv", along_track, values @ along_scan.T)
        for values in (np.nan_to_num(tb), np.isfinite(tb))
    )
    return total / np.where(weight > 0.01, weight, np.nan)


def through_bufr(swath: Swath, path: Path) -> Swath:
    path.write_bytes(ncep_writer.encode(swath.sensor.name, ncep_writer.views_of(swath)))
    return read_swath(path)


def retrieve(name: str, sensor: str, folder: Path) -> xr.Dataset:
    atms, track = real_pass(name)
    swath = through_bufr(as_seen_by(sensor, atms), folder / f"{sensor}.bufr")
    return process(swath, track, *PRESSURE_ONLY).sel(wind_threshold=34).mean("quadrant")


def main(folder: Path) -> None:
    rows = []
    for sensor in PLATFORMS:
        for name in HURRICANES:
            found = retrieve(name, sensor, folder)
            rows.append([get_sensor(sensor).title, name, Status(found.swim_status.item()).name])
            for variable, unit in (
                ("central_pressure", 1),
                ("max_wind_speed", KNOT_MS),
                ("wind_radius", 1),
            ):
                names = f"best_track_{variable}", variable, f"{variable}_uncertainty"
                rows[-1].append(
                    "{:.0f}: {:.0f} ± {:.0f}".format(*(found[n].item() / unit for n in names))
                )
    show(
        "Made from ATMS: the best track's, then ours",
        ["Sensor", "Pass", "Status", "hPa", "kt", "R34, km"],
        rows,
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # The best tracks' own bad rows.
    with tempfile.TemporaryDirectory() as work:
        main(Path(work))
