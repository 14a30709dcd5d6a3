"""Digests that change exactly when a product would."""

from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from stormswath.config.constants import DATA
from stormswath.config.digest import digest
from stormswath.config.settings import Settings
from stormswath.pipeline.batch.finding.match import Overpass


def of_readers(settings: Settings) -> str:
    return digest(
        [version("stormswath"), *_contents([*settings.input.mappings, *settings.input.sensors])]
    )


def of_recipe(settings: Settings) -> str:
    """The software, the settings that affect values, and every table, shipped or the user's."""
    tables = [*sorted(DATA.rglob("*.*")), *settings.limb.tables, *settings.rain.tables]
    chosen = settings.science()
    form = settings.output.zarr_format, settings.output.zip
    return digest([of_readers(settings), chosen, form, *_contents(tables)])


def of_overpass(overpass: Overpass, recipe: str) -> str:
    """Only the track during the pass counts, so a b-deck can grow without forcing a redo."""
    track = overpass.track
    times = (min(max(time, track.time[0]), track.time[-1]) for time in overpass.period)
    fixes = [
        fix and vars(fix) | {"radii_nmi": fix.radii_nmi.tolist()} for fix in map(track.at, times)
    ]
    files = sorted((granule.path.name, granule.stamp) for granule in overpass.granules)
    return digest([recipe, track.name, int(track.standing_at(overpass.nearest)), fixes, files])


def _contents(paths: Iterable[Path]) -> Iterable[bytes]:
    return (path.read_bytes() for path in paths)
