"""The sounding stage: a sounder's oxygen channels, less their environment, as one signal."""

from dataclasses import dataclass

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.beams import Beams
from stormswath.grids.samples import Samples
from stormswath.pipeline.retrievals.pressure import blend, cores, environment
from stormswath.pipeline.retrievals.pressure.warm_core import CORE_HEIGHT_KM
from stormswath.pipeline.stages.scene import Scene

_MIN_ENVIRONMENT_SAMPLES = 24
_DEPTH_KM = (100.0, 300.0)


@dataclass(frozen=True)
class Sounding:
    """The usable samples out to `VORTEX_KM`. `main` is the channel that sees the warm core best.

    `background(term, channel)` is the environment's fit, and `anomaly_k(sample, channel)` what it
    leaves. `beams` are at the core's height. `depth` is what the blend's weights were made for.
    With too little environment there are no samples.
    """

    samples: Samples
    channels: list[str]
    main: str
    background: Array
    anomaly_k: Array
    beams: Beams
    signal: blend.Signal
    depth: float


def sounding_stage(scene: Scene) -> Sounding | None:
    """`None` if no channel that sees the warm core is alive."""
    sensor, samples = scene.sensor, scene.wide_samples
    if samples is None:
        return None
    offered = [name for name in cores.useful_channels(sensor) if name in samples.channels]
    alive = [name for name in offered if np.isfinite(samples.column(name)).any()]
    warm = [name for name in alive if cores.sees_warm_core(sensor.channel(name))]
    if not warm:
        return None
    # The highest of them is the least troubled by ice.
    main = next((name for name in warm[::-1] if name not in scene.noisy), warm[-1])

    tb = np.column_stack([samples.column(name) for name in alive]).astype(float)
    position_km, incidence_deg = samples.position_km, samples.incidence_deg
    outer = np.isfinite(tb[np.abs(position_km) > environment.BEYOND_KM]).sum(axis=0)
    tb[:, outer < _MIN_ENVIRONMENT_SAMPLES] = np.nan
    background = environment.fit_background(position_km, incidence_deg, tb)
    anomaly_k = tb - environment.background_terms(position_km, incidence_deg) @ background
    outskirts = (np.abs(position_km) > _DEPTH_KM[0]) & (np.abs(position_km) < _DEPTH_KM[1])
    rough = blend.pressure_signal(sensor, alive, anomaly_k[outskirts], incidence_deg[outskirts], 0)
    depth = max(np.nanmean([*rough.fall, 0]), 0)
    signal = blend.pressure_signal(sensor, alive, anomaly_k, incidence_deg, depth)

    usable = np.isfinite(signal.fall)
    samples = samples.take(usable)
    return Sounding(
        samples,
        alive,
        main,
        background,
        anomaly_k[usable],
        samples.beams(main).at_height(CORE_HEIGHT_KM),
        signal.take(usable),
        depth,
    )
