"""Finding and loading a sensor's rain table."""

import functools
import zipfile
from pathlib import Path

from stormswath.config.constants import DATA
from stormswath.config.errors import SettingsError, describe
from stormswath.config.sensors import Sensor
from stormswath.config.settings import RainSettings
from stormswath.pipeline.retrievals.rain.rain_table import RainTable


def find_table(sensor: Sensor, settings: RainSettings) -> tuple[Path, RainTable | None]:
    """The user's table for this sensor, or else the shipped one."""
    shipped = DATA / "rain" / f"{sensor.name}.npz"
    for path in (*settings.tables, *([shipped] if shipped.exists() else [])):
        if (table := load_table(path)).sensor == sensor.name:
            return path, table
    return shipped, None


def load_table(path: Path) -> RainTable:
    try:
        return _load(path, path.stat().st_mtime_ns)
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise SettingsError(
            f"{path}: not a table from stormswath train: {describe(error)}"
        ) from error


@functools.lru_cache(maxsize=16)
def _load(path: Path, modified_ns: int) -> RainTable:
    return RainTable.load(path)
