"""Regenerate the weighting functions in `config/data/sounders` and the derived limb tables.

The environments are Kidder's two composites, under the standard tropical stratosphere.
"""

import numpy as np
from gases import absorption_per_km
from pyrtlib.climatology import AtmosphericProfiles

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA, DRY_AIR_GAS_CONSTANT, GRAVITY
from stormswath.config.sensors import Channel, Sensor, get_sensor, sensor_names
from stormswath.pipeline.corrections.limb import LimbTable
from stormswath.pipeline.physics import column, sea_surface
from stormswath.pipeline.physics.weighting import (
    CLOUD_LEVELS_HPA,
    COMPOSITES,
    ICE_LEVELS_HPA,
    clear_sky,
    composite,
)

INCIDENCE_DEG = np.arange(0.0, 69.0, 2.0)
PRESSURE_HPA = np.concatenate([np.geomspace(0.02, 45, 45), np.geomspace(50, 1013, 90)])
SEA_K, WIND_MS = 301.0, 7.0
KIDDER_TABLE_5 = (0.0, 0.1, 0.6, 1.8, 3.2, 4.9, 7.2)


def environment(basin: str) -> tuple[Array, Array]:
    """Temperature and vapour pressure on `PRESSURE_HPA`."""
    storm = composite(basin)
    _, pressure, _, temperature, _ = AtmosphericProfiles.gl_atm(AtmosphericProfiles.TROPICAL)
    aloft = pressure < 40
    levels = np.log(np.concatenate([pressure[aloft][::-1], storm.pressure_hpa]))
    air_k = np.concatenate([temperature[aloft][::-1], storm.temperature_k])
    ratio = np.interp(PRESSURE_HPA, storm.pressure_hpa, storm.mixing_ratio_g_kg)
    return np.interp(np.log(PRESSURE_HPA), levels, air_k), PRESSURE_HPA * ratio / (622 + ratio)


def one_frequency(sensor: Sensor, channel: Channel, basin: str, ghz: float) -> list[Array]:
    air_k, vapour = environment(basin)
    base, warmer = (absorption_per_km(ghz, PRESSURE_HPA, air_k + k, vapour) for k in (0, 1))
    # No change, then one kelvin at each level of the composite, falling to zero at its neighbours.
    levels = np.log([40, *composite(basin).pressure_hpa])
    nudges = np.array([np.interp(np.log(PRESSURE_HPA), levels, v) for v in np.eye(len(levels))])
    nudges[0] = 0
    scale_height_km = DRY_AIR_GAS_CONSTANT * (air_k + nudges) / GRAVITY / 1e3
    per_log_p = (base + (warmer - base) * nudges) * scale_height_km
    depth = (per_log_p[:, 1:] + per_log_p[:, :-1]) / 2 * np.diff(np.log(PRESSURE_HPA))
    slant = depth / np.cos(np.radians(INCIDENCE_DEG))[:, None, None]
    sea = sea_surface.meissner_wentz(ghz, INCIDENCE_DEG, SEA_K, WIND_MS)
    emissivity = column.as_received(channel, sea, sensor.scan_angle_deg(INCIDENCE_DEG))
    up, down, to_space = clear_sky(slant, air_k + nudges, SEA_K, emissivity[:, None])
    # A reflecting layer swaps radiation from below for the colder radiation from above.
    contrast = (to_space * (up - down))[:, 0]
    # A cloud emits at the air's temperature, upward and also down to the sea, which reflects.
    reflected = (1 - emissivity[:, None]) * to_space[:, 0, -1:] ** 2 / (to_space[:, 0] + 1e-30)
    emission = to_space[:, 0] * (air_k - up[:, 0]) + reflected * (air_k - down[:, 0])
    emission /= np.cos(np.radians(INCIDENCE_DEG))[:, None]
    return [
        up[:, 0, 0],
        up[:, 1:, 0] - up[:, :1, 0],
        contrast[:, np.searchsorted(PRESSURE_HPA, ICE_LEVELS_HPA)],
        emission[:, np.searchsorted(PRESSURE_HPA, CLOUD_LEVELS_HPA)],
        to_space[:, 0, -1] * (SEA_K - down[:, 0, -1]),
    ]


def one_channel(sensor: Sensor, channel: Channel, basin: str) -> list[Array]:
    # Wide pass bands are sampled more finely; the narrow ones are symmetric about their line.
    points = 8 if len(channel.bands_ghz) == 1 else 3
    across = (np.arange(points) - (points - 1) / 2) / points * channel.bandwidth_mhz / 1e3
    frequencies = np.add.outer(channel.bands_ghz, across).ravel()
    results = [one_frequency(sensor, channel, basin, ghz) for ghz in frequencies]
    return [np.mean(part, axis=0) for part in zip(*results, strict=True)]


def main() -> None:
    for sensor in (s for name in sensor_names() if (s := get_sensor(name)).warm_core_channel):
        channels = [channel for channel in sensor.channels if channel.is_sounding]
        names = [channel.name for channel in channels]
        results = [[one_channel(sensor, c, basin) for c in channels] for basin in COMPOSITES]
        arrays = {
            key: np.array([[r[i] for r in basin] for basin in results], np.float32).swapaxes(1, 2)
            for i, key in enumerate(("tb_k", "jacobian", "ice_k", "cloud_k", "surface_k"))
        }
        path = DATA / "sounders" / f"{sensor.name}.npz"
        np.savez_compressed(path, channels=names, incidence_deg=INCIDENCE_DEG, **arrays)

        tb_k = arrays["tb_k"].mean(axis=0)
        loss = dict(zip(names, (tb_k[0] - tb_k).T, strict=True))
        table = LimbTable(f"{sensor.name}_derived.csv", sensor.name, "", INCIDENCE_DEG, loss)
        note = "Derived from weighting functions by workflows/tables/sounders.py."
        (DATA / "limb" / table.name).write_text(table.to_csv(note))

    incidence = get_sensor("scams").view_incidence_deg()[6:]
    table = LimbTable("scams_kidder.csv", "scams", "", incidence, {"5": np.array(KIDDER_TABLE_5)})
    note = "Kidder (1979), Table 5, with its scan angles as incidence from 1100 km."
    (DATA / "limb" / table.name).write_text(table.to_csv(note))


if __name__ == "__main__":
    main()
