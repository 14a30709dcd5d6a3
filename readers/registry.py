"""Finding the reader for a file."""

import functools
import importlib
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path

from stormswath.config.errors import blaming, describe
from stormswath.config.platforms import platform_key, platform_title
from stormswath.readers.files.remote import File, Remote
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath
from stormswath.readers.swaths.mapped import Mapped, shipped_mappings
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.swaths.screening import screen

log = logging.getLogger(__name__)

_BUILT_IN = (
    "atms_sdr.AtmsTdr",
    "atms_sdr.AtmsSdr",
    "smmr_gsx.SmmrGsx",
    "gpm_1c.Gpm1c",
    "tc_primed.TcPrimed",
    "smmr_cmsaf.SmmrCmsaf",
    "through_satpy.Amsr2L1b",
    "through_satpy.AtmsL1b",
    "mirs.Mirs",
    "amsua_l1b.AmsuaL1b",
    "msu_l1b.MsuL1b",
    "ncep_bufr.NcepBufr",
    "wmo_bufr.WmoBufr",
)


@contextmanager
def opened(
    path: str | os.PathLike[str] | Remote,
    mappings: Sequence[str | os.PathLike[str]] = (),
    partner: File | None = None,
    sensor: str | None = None,
    platform: str | None = None,
) -> Iterator[tuple[Reader, Source]]:
    """A file and its reader. Any failure inside the block becomes an `InputError`."""
    with blaming(path), Source(path, partner, sensor, platform) as source:
        for reader in _readers(mappings):
            if reader.accepts(source):
                yield reader, source
                return
        if source.container.names():
            raise ValueError(
                "not a swath product that stormswath knows; if it holds brightness temperatures, "
                "describe it in a mapping file (setting input.mappings)"
            )
        raise ValueError("not a swath file in any format that stormswath knows")


def read_swath(
    path: str | os.PathLike[str] | Remote,
    period: Period | None = None,
    mappings: Sequence[str | os.PathLike[str]] = (),
    *,
    sensor: str | None = None,
    platform: str | None = None,
) -> Swath:
    """Read and screen a swath file of any known format, or only its scans within `period`.

    `sensor` and `platform` choose among the instruments of a file that holds several.
    """
    with opened(path, mappings, None, sensor, platform) as (reader, source):
        swath = read_screened(reader, source, period)
        if not source.asks_for(swath.sensor.name, swath.platform):
            raise ValueError(f"holds only {swath.sensor.title} on {platform_title(swath.platform)}")
        return swath


def read_screened(reader: Reader, source: Source, period: Period | None = None) -> Swath:
    return screened(read_scans(reader, source, period))


def read_scans(reader: Reader, source: Source, period: Period | None) -> Swath:
    """The scans within `period`, not yet screened."""
    swath = reader.read(source, period)
    groups, sensor = list(swath.groups), swath.sensor
    for index, group in enumerate(groups if period else ()):
        assert period is not None
        time = group["time"].values
        if not (inside := (time >= period[0]) & (time <= period[1])).all():
            groups[index] = group.isel(scan=inside)
    if sensor.orbit_raised and (flown := swath.period):
        sensor = sensor.at(flown[0])
    return replace(swath, sensor=sensor, platform=platform_key(swath.platform), groups=groups)


def screened(swath: Swath) -> Swath:
    return replace(swath, groups=[screen(group, swath.sensor) for group in swath.groups])


def _readers(mappings: Sequence[str | os.PathLike[str]]) -> Iterator[Reader]:
    """The user's mappings first, then plugins, so that either can replace one of ours."""
    yield from (Mapped.load(Path(path)) for path in mappings)
    yield from _plugins()
    for name in _BUILT_IN:
        module, kind = name.split(".")
        yield getattr(importlib.import_module(f"stormswath.readers.swaths.{module}"), kind)()
    yield from shipped_mappings()


@functools.cache
def _plugins() -> list[Reader]:
    readers = []
    for point in entry_points(group="stormswath.readers"):
        try:
            readers.append(point.load()())
        except Exception as error:  # Someone else's broken plugin must not stop a run.
            log.warning("reader plugin %s did not load: %s", point.name, describe(error))
    return readers
