"""From swaths to the limb-corrected samples around one storm."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from stormswath.config.constants import VORTEX_KM
from stormswath.config.faults import dead_channels
from stormswath.config.sensors import Sensor
from stormswath.config.settings import Settings
from stormswath.grids.grid import StormGrid
from stormswath.grids.samples import Samples, locate
from stormswath.grids.store.schema import ChannelStatus
from stormswath.pipeline.corrections import antenna, limb
from stormswath.pipeline.corrections.placing import cut_scan_incidence_deg
from stormswath.pipeline.stages.screening import screen_channels
from stormswath.readers.swath import Swath, with_values
from stormswath.readers.track import Fix, Standing, Track, distance_km

_SAME_PLACE = 0.12  # Groups this small a share of a footprint apart share one geolocation.


@dataclass(frozen=True)
class Scene:
    """Everything that the later stages need of one overpass. Each channel is in one group.

    `groups` reach a little beyond the grid, and `wide_samples` has the oxygen channels out to
    `VORTEX_KM`. `noise_k` and `status` are by channel, for all that the file offers.
    """

    sensor: Sensor
    platform: str
    track: Track
    fix: Fix
    grid: StormGrid
    groups: list[Samples]
    wide_samples: Samples | None
    noise_k: dict[str, float]
    status: dict[str, ChannelStatus]
    limb_tables: list[str]

    @property
    def offered(self) -> list[str]:
        return list(self.status)

    @property
    def noisy(self) -> list[str]:
        return [name for name, status in self.status.items() if status == ChannelStatus.NOISY]

    @property
    def is_extrapolated(self) -> bool:
        return self.track.standing_at(self.fix.time) == Standing.EXTRAPOLATED

    @property
    def track_km(self) -> complex:
        """Where the track puts the storm, in the grid's plane."""
        east_km, north_km = self.grid.project(self.fix.lat, self.fix.lon)
        return complex(east_km + 1j * north_km)

    def group(self, channel: str) -> Samples | None:
        """The samples of a channel, if any is valid."""
        holders = (g for g in self.groups if channel in g.channels)
        return next((g for g in holders if np.isfinite(g.column(channel)).any()), None)


def build_scene(
    swath: Swath, track: Track, settings: Settings, origin: tuple[float, float] | None = None
) -> Scene | None:
    """The samples about the track's position, or about the latitude and longitude `origin`.

    `None` if the track does not cover the moment at which the storm was scanned.
    """
    if (fix := track.at(scan_time(swath, track))) is None:
        return None
    lat, lon = origin or (fix.lat, fix.lon)
    grid = StormGrid(lat, lon, settings.grid.spacing_km, settings.grid.half_cells)
    sensor = swath.sensor.with_footprints(
        settings.restoration.footprint_km.get(swath.sensor.name, {})
    )
    nearby = _scans_near(swath, grid, settings.scans_km(sensor))
    merged = Swath(sensor, swath.platform, list(_merge_colocated(nearby, sensor)))
    excluded = settings.input.excluded(sensor.name, swath.platform)
    screened = screen_channels(merged, excluded | dead_channels(sensor, swath.platform, fix.time))
    sensor = screened.swath.sensor

    own = [limb.read_table(path) for path in settings.limb.tables]
    correcting = settings.limb.method == "table"
    groups: dict[tuple[str, ...], Samples] = {}
    wide_samples = None
    for group in screened.swath.groups:
        group = _with_incidence(group, sensor)
        corrected = antenna.correct(group, swath.platform) if antenna.is_needed(swath) else group
        if correcting:
            corrected = limb.correct_limb(corrected, sensor, swath.platform, own)
        sounds = any(sensor.channel(name).is_sounding for name in group["channel"].values)
        reach = max(settings.grid.reach_km, VORTEX_KM * sounds)
        samples = locate(group, corrected["tb"].values, sensor, grid, reach)
        if sounds and (wide_samples is None or sensor.warm_core_channel in samples.channels):
            wide_samples = samples.take(np.abs(samples.position_km) <= VORTEX_KM)
        if len(samples := samples.within(settings.grid.reach_km)):
            twin = groups.get(samples.channels)  # AMSR scans 89 GHz twice, in two groups.
            groups[samples.channels] = twin.joined(samples) if twin else samples
    chosen = limb.choose_tables(sensor, swath.platform, own) if correcting else {}
    tables = sorted({chosen[name].name for name in swath.channels if name in chosen})
    return Scene(
        sensor,
        swath.platform,
        track,
        fix,
        grid,
        [*groups.values()],
        wide_samples,
        screened.noise_k,
        screened.status,
        tables + [antenna.TABLE] * antenna.is_needed(swath),
    )


def _with_incidence(group: xr.Dataset, sensor: Sensor) -> xr.Dataset:
    """With the angles that the file does not give worked out."""
    incidence_deg = limb.with_nominal_incidence(group["incidence"].values, sensor)
    if np.isnan(incidence_deg).all():
        incidence_deg = np.broadcast_to(cut_scan_incidence_deg(group, sensor), incidence_deg.shape)
    if np.isnan(incidence_deg).all() and np.isfinite(group["tb"].values).any():
        raise ValueError(
            f"it gives no incidence angle, and its {group.sizes['view']} views cannot be placed in "
            f"{sensor.title}'s scan of {sensor.views}"
        )
    return with_values(group, "incidence", incidence_deg.astype(np.float32))


def _scans_near(swath: Swath, grid: StormGrid, reach_km: float) -> list[xr.Dataset]:
    """So that a channel is judged on the same scans, however long the file was."""
    groups, centre = [], (np.float32(grid.lat), np.float32(grid.lon))
    for group in swath.groups:
        views = slice(None, None, max(group.sizes["view"] // 24, 1))
        lat, lon = group["lat"].values[:, views], group["lon"].values[:, views]
        near = np.flatnonzero((distance_km(*centre, lat, lon) < reach_km + 100).any(axis=1))
        groups.append(group.isel(scan=slice(near[0], near[-1] + 1) if near.size else slice(0)))
    return groups


def scan_time(swath: Swath, track: Track) -> np.datetime64:
    """When the sample nearest to the moving storm was taken, even if that is off the track."""
    nearest_km, when = np.inf, np.datetime64("NaT", "ns")
    for group in swath.groups[:2]:
        time = group["time"].values
        # In the swath's own single precision, whose sines are ten times quicker.
        lat, lon = np.array(track.position(time.clip(track.time[0], track.time[-1])), np.float32)
        apart = distance_km(lat[:, None], lon[:, None], group["lat"].values, group["lon"].values)
        if (least_km := float(np.nanmin(apart, initial=np.inf))) < nearest_km:
            nearest_km, when = least_km, time[np.nanargmin(apart) // apart.shape[1]]
    return when


def join_granules(swaths: Sequence[Swath]) -> Swath:
    """One swath in time order. A scan that came twice is its fuller copy, with gaps filled.

    Antenna and brightness temperatures are never mixed: the kind with more scans is kept.
    """
    scans = Counter[bool]()
    for swath in swaths:
        scans[swath.antenna_temperature] += max(g.sizes["scan"] for g in swath.groups)
    ((is_antenna, _),) = scans.most_common(1)
    swaths = [s for s in swaths if s.antenna_temperature == is_antenna]
    parts: dict[tuple[object, ...], list[xr.Dataset]] = {}
    for swath in swaths:
        for index, group in enumerate(swath.groups):
            key = index, group.sizes["view"], *group["channel"].values
            parts.setdefault(key, []).append(group)
    sensor = swaths[0].sensor
    return replace(swaths[0], groups=[_join(p, sensor) for p in parts.values()])


def _join(parts: list[xr.Dataset], sensor: Sensor) -> xr.Dataset:
    first = parts[0].variables
    stacked = {
        name: np.concatenate([part.variables[name].values for part in parts])
        for name in first
        if name != "channel"
    }
    gaps = np.count_nonzero(np.isnan(stacked["tb"]), axis=(1, 2))
    best, repeats = _copies_of_scans(stacked["time"], gaps, sensor.scan_period_s)
    joined = {}
    for name, values in stacked.items():
        kept = values[best]
        for scan, row in repeats if values.ndim > 1 else ():  # Files may cut a scan in two.
            missing = np.isnan(kept[scan])
            kept[scan][missing] = values[row][missing]
        joined[name] = first[name].dims, kept
    return xr.Dataset(joined, parts[0]["channel"].coords).set_coords(["time", "lat", "lon"])


def _copies_of_scans(
    time: np.ndarray, gaps: np.ndarray, period_s: float
) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """The row with the fewest `gaps` of each scan in turn, and other copies as `(scan, row)`."""
    order = np.argsort(time, kind="stable")[: np.count_nonzero(~np.isnat(time))]
    # Some groups scan twice a period, so only a much shorter step is the same scan again.
    step_s = np.diff(time[order], prepend=time[order[:1]]) / np.timedelta64(1, "s")
    scan = np.cumsum(step_s > 0.2 * period_s)
    rows = order[np.lexsort((gaps[order], scan))]
    is_best = np.diff(scan, prepend=-1) > 0
    return rows[is_best], list(zip(scan[~is_best], rows[~is_best], strict=True))


def _merge_colocated(groups: Sequence[xr.Dataset], sensor: Sensor) -> Iterator[xr.Dataset]:
    """Feed horns that point almost alike are gridded together, which saves most of the work."""
    left = sorted((g for g in groups if g.sizes["scan"]), key=lambda g: -g.sizes["channel"])
    while left:
        first = left.pop(0)
        names, tb = first["channel"].values.tolist(), [first["tb"].values]
        for other in [g for g in left if _colocated(first, g, sensor)]:
            if set(names).isdisjoint(theirs := other["channel"].values.tolist()):
                names, tb = names + theirs, [*tb, other["tb"].values]
                left = [g for g in left if g is not other]
        together = first["tb"].dims, np.concatenate(tb, axis=-1)
        yield first.drop_dims("channel").assign(tb=together, channel=names)


def _colocated(first: xr.Dataset, other: xr.Dataset, sensor: Sensor) -> bool:
    if first["lat"].shape != other["lat"].shape:
        return False
    apart_km = distance_km(
        *(g[axis].values[::8] for g in (first, other) for axis in ("lat", "lon"))
    )
    tilt = np.abs(first["incidence"].values - other["incidence"].values)
    narrowest_km = min(sensor.footprint_km(c, 30.0)[1] for c in other["channel"].values)
    close = (apart_km < _SAME_PLACE * narrowest_km).sum() > 0.5 * np.isfinite(apart_km).sum()
    return bool(close and not (tilt > 0.5).any())
