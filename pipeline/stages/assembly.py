"""The last stage: what the others found, as the dataset of a store."""

import json

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from stormswath.config.constants import KNOT_MS, NMI_KM, WIND_THRESHOLDS_KT
from stormswath.config.settings import Settings
from stormswath.grids.store import schema
from stormswath.grids.store.dataset import gridded_dataset
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.corrections import antenna
from stormswath.pipeline.retrievals.pressure.cores import useful_channels
from stormswath.pipeline.stages import footprints
from stormswath.pipeline.stages.gridding import Gridded
from stormswath.pipeline.stages.result import Result
from stormswath.pipeline.stages.scene import Scene
from stormswath.readers.swath import Swath
from stormswath.readers.track import TRACK_THRESHOLDS_KT, Fix, Track


def overpass_dataset(
    swath: Swath, scene: Scene, gridded: Gridded, results: list[Result], settings: Settings
) -> xr.Dataset:
    values = _channels(scene, gridded)
    for result in results:
        values |= result.variables
    values |= _best_track(scene.fix)
    unseen = np.asarray(np.isnan(values["tb_observed"]).all(axis=0))
    values["quality_flag"] = _quality(scene, gridded, unseen, results)

    dataset = gridded_dataset(scene.grid, scene.fix.time, values)
    dataset.attrs = _attributes(swath, scene, gridded, results, settings)
    dataset["channel"].attrs["channel_names"] = " ".join(scene.offered)
    dataset["tb"].attrs["restoration_iterations"] = json.dumps(gridded.iterations)
    if swath.antenna_temperature:
        dataset["tb_observed"].attrs["comment"] = "antenna temperature"
    dataset["best_track_max_wind_speed"].attrs |= _averaging(scene.track, scene.fix.time)
    return dataset


def _best_track(fix: Fix) -> dict[str, ArrayLike]:
    radii_km = dict(zip(TRACK_THRESHOLDS_KT, fix.radii_nmi * NMI_KM, strict=True))
    return {
        "storm_lat": fix.lat,
        "storm_lon": fix.lon,
        "storm_eastward_motion": fix.motion_ms[0],
        "storm_northward_motion": fix.motion_ms[1],
        "best_track_central_pressure": fix.pressure_hpa,
        "best_track_max_wind_speed": fix.max_wind_kt * KNOT_MS,
        "best_track_wind_radius": [
            radii_km.get(kt, np.full(4, np.nan)) for kt in WIND_THRESHOLDS_KT
        ],
    }


def _averaging(track: Track, time: np.datetime64) -> dict[str, float]:
    """Agencies' winds differ by about a tenth for this reason alone."""
    minutes = track.wind_minutes[np.abs(track.time - time).argmin()]
    return {"averaging_minutes": float(minutes)} if minutes > 0 else {}


def _quality(
    scene: Scene, gridded: Gridded, unseen: NDArray[np.bool_], results: list[Result]
) -> NDArray[np.integer]:
    used = {*scene.sensor.rain_channels, *useful_channels(scene.sensor)} & set(scene.offered)
    degraded = any(scene.status[name] != schema.ChannelStatus.GOOD for name in used)
    quality = (
        unseen * Flag.NO_DATA
        | (scene.grid.crop(gridded.land) > 0.5) * Flag.LAND
        | (~unseen & degraded) * Flag.DEGRADED_CHANNEL
        | scene.is_extrapolated * Flag.EXTRAPOLATED_TRACK
    )
    for result in results:
        for flag, cells in result.flags.items():
            quality |= cells * flag
    return quality


def _channels(scene: Scene, gridded: Gridded) -> dict[str, ArrayLike]:
    """Every channel that the file offers. A dead one is all NaN."""
    blank, channels = np.full(gridded.grid.shape, np.nan, np.float32), scene.offered
    described = [scene.sensor.channel(name) for name in channels]
    incidence = gridded.incidence_deg.get(scene.sensor.reference)
    return {
        "channel": [scene.sensor.channel_names.index(name) + 1 for name in channels],
        "frequency": [channel.frequency_ghz for channel in described],
        "polarization": [schema.POLARIZATIONS.index(channel.polarization) for channel in described],
        "resolution": [gridded.resolution_km.get(name, np.nan) for name in channels],
        "channel_noise": [scene.noise_k[name] for name in channels],
        "channel_status": [int(scene.status[name]) for name in channels],
        **(footprints.variables(gridded.footprints, channels) if gridded.footprints else {}),
        "tb_observed": np.array(
            [scene.grid.crop(gridded.observed.get(c, blank)) for c in channels]
        ),
        "tb": np.array([scene.grid.crop(gridded.tb.get(c, blank)) for c in channels]),
        "incidence_angle": scene.grid.crop(
            next(iter(gridded.incidence_deg.values())) if incidence is None else incidence
        ),
    }


def _attributes(
    swath: Swath, scene: Scene, gridded: Gridded, results: list[Result], settings: Settings
) -> dict[str, object]:
    tables = [*scene.limb_tables, *(table for result in results for table in result.tables)]
    warnings = footprints.warnings(gridded.footprints, scene.sensor)
    warnings += [warning for result in results for warning in result.warnings]
    kind = "antenna" if swath.antenna_temperature else "brightness"
    attrs = schema.global_attributes(
        f"{scene.track.title} from {scene.sensor.title} on {scene.platform}",
        "Storm-centred grids from one passive-microwave overpass of a tropical cyclone.",
        np.array([scene.fix.time]),
        *scene.grid.lat_lon,
    )
    return attrs | {
        "storm_id": scene.track.id,
        "storm_name": scene.track.name,
        "track": scene.track.standing_at(scene.fix.time).name.lower(),
        "platform": scene.platform,
        "sensor": scene.sensor.name,
        "instrument": scene.sensor.title,
        "source": f"{scene.sensor.title} {kind} temperatures",
        "settings": json.dumps(settings.science()),
        "coefficient_tables": " ".join(tables),
        "warnings": json.dumps(warnings + antenna.caveats(swath)),
    }
