"""Which footprint to restore with: the scene's own, as far as it can be trusted."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.pipeline.corrections.restoration import widths
from stormswath.pipeline.corrections.restoration.widths import Width
from stormswath.pipeline.stages.batches import Batch
from stormswath.pipeline.stages.gridding import Footprint, Gridded, widths_km
from stormswath.pipeline.stages.guides import Guides

# What a measurement's own scatter does not show: no guide sees quite the channel's scene, least of
# all at its own finest scale; and a coast may be marshy, or lie under rain.
_GUIDE_SD, _FINEST_SD, _COAST_SD = 0.02, 0.2, 0.07
_STATED = Width(1.0, 0.12)  # Published widths differ by this much.
_MOST_HELD_BACK = 0.04
_SHAPE_ERROR = 0.18  # Of a shortfall: an antenna that is not as wide as stated may differ in shape.
_AGREE_SD, _PROVEN_SD, _NOTABLE_SD = 2.5, 3.2, 2.0
_VAPOUR_LINE_GHZ = 22.2
_FAR_NARROWER, _FAR_WIDER = 0.1, 0.18  # A poor guide makes a footprint read wide.


def measure(batch: Batch, tb: Array, guides: Guides, gridded: Gridded) -> Width | None:
    """`tb(channel, y, x)` is the batch on the guides' grid. `None` unless the result is firm."""
    samples, name = batch.samples, batch.names[0]
    gridded_km2, images_km2 = (
        np.square(widths_km(samples, channel, gridded.grid))
        for channel in (name, samples.sensor.reference)
    )
    gridding_km2 = gridded_km2 - batch.stated_km**2 - images_km2
    in_noise = (tb / batch.noise_k[:, None, None]).astype(np.float32)
    # Vapour is smooth and the guides hardly see it, so a channel on its line reads too wide.
    ghz = np.array([samples.sensor.channel(name).frequency_ghz for name in batch.names])
    off_line = np.abs(ghz - _VAPOUR_LINE_GHZ) > 2
    in_noise = in_noise[off_line] if off_line.any() else in_noise
    found = widths.measure(guides.grid, in_noise, guides.images, samples.beams(name), gridding_km2)
    if found is None:
        return None
    finest_sd = _FINEST_SD * (gridded.target_km / batch.width_km) ** 2
    sd = math.hypot(found.sd, *((_GUIDE_SD, finest_sd) if guides.known else (_COAST_SD,)))
    return Width(found.scale, sd) if sd < _STATED.sd else None


def pooled(own: Width | None, every: list[Width | None]) -> Width | None:
    """The mean of the measurements that agree with a batch's own, since all share one dish.

    Rain lies in the differences between channels, so it matters that they are sharpened alike.
    Much of their error is shared too, so the mean is no firmer than the best of them.
    """
    agreeing = [
        other
        for other in filter(None, every)
        if not own or abs(other.scale - own.scale) < _AGREE_SD * math.hypot(other.sd, own.sd)
    ]
    if not agreeing:
        return None
    scales, sds = np.transpose(agreeing)
    return Width(float(np.average(scales, weights=sds**-2.0)), float(sds.min()))


def safe_scale(width: Width | None) -> float:
    """The multiple of the stated footprint to use.

    One that is 10% too wide undoes all that restoration gains, while one 10% too narrow costs
    little. So the width is held back by its doubt, and exceeds the stated one only when proven to.
    """
    scale, sd = width or _STATED
    if width and abs(scale - 1) < _AGREE_SD * sd:
        precision = sd**-2 + _STATED.sd**-2
        scale, sd = 1 + (scale - 1) * sd**-2 / precision, precision**-0.5
    held_back = min(sd, _MOST_HELD_BACK) + _SHAPE_ERROR * max(1 - scale, 0)
    return float(min(scale - held_back, max(1.0, scale - _PROVEN_SD * sd)))


def variables(footprints: dict[str, Footprint], channels: list[str]) -> dict[str, ArrayLike]:
    """Each as the geometric mean of the two widths, and NaN for a channel that has none."""
    rows = []
    for name in channels:
        stated_km, measured, used, _ = footprints.get(name) or (np.nan, None, np.nan, False)
        rows.append(np.sqrt(np.prod(stated_km)) * np.array([used, *(measured or [np.nan] * 2)]))
    names = "footprint_used", "footprint_measured", "footprint_measured_uncertainty"
    return dict(zip(names, np.transpose(rows), strict=True))


def warnings(footprints: dict[str, Footprint], sensor: Sensor) -> list[str]:
    """One for each batch whose footprint is not what the sensor's file or the settings say."""
    batches = defaultdict(list)
    for name, footprint in footprints.items():
        batches[footprint].append(name)
    found = []
    for (stated_km, measured, used, backed_off), names in batches.items():
        if measured and _is_far(measured, sensor):
            cause = f"the footprint measures {measured.scale:.2f} ± {measured.sd:.2f} of the stated"
        elif backed_off:
            cause = "the restored field rang, as it does if the footprint is under the stated"
        else:
            continue
        stated = f"{stated_km[0]:.0f} x {stated_km[1]:.0f} km"
        found.append(f"{', '.join(names)}: {cause} {stated}; {used:.2f} of that was used")
    return found


def _is_far(width: Width, sensor: Sensor) -> bool:
    """From the stated footprint, and from the one that this sensor's real passes show."""
    narrower, wider = 1 - width.scale, width.scale / sensor.measured_footprint - 1
    least = _NOTABLE_SD * width.sd
    return narrower > max(_FAR_NARROWER, least) or wider > max(_FAR_WIDER, least)
