"""A storm's page, the pictures that it needs, and its row in the index."""

import io
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.config.digest import digest
from stormswath.config.errors import InputError, blaming
from stormswath.config.platforms import platform_title
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.reading import load_overpass
from stormswath.pipeline.display.page.index import FOLDER, Summary, rendered
from stormswath.pipeline.display.plots import life, quicklook, storm_maps
from stormswath.pipeline.exports.choosing import Rows
from stormswath.pipeline.results import catalog
from stormswath.pipeline.results.history import storm_history
from stormswath.pipeline.results.kept_tracks import Columns, kept_track
from stormswath.pipeline.retrievals.pressure.climatology import basin
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.readers.track import distance_km
from stormswath.readers.tracks.names import is_atcf_id

_EAGER_PASSES = 60  # With more, a picture loads only when it is scrolled to.
# By the start of an ATCF id, or else by the climatology's name for where the storm is.
_BASINS = {
    **dict.fromkeys(("AL", "atlantic"), "North Atlantic"),
    **dict.fromkeys(("EP", "CP", "east_pacific"), "East and central Pacific"),
    **dict.fromkeys(("WP", "west_pacific"), "West Pacific"),
    **dict.fromkeys(("IO", "north_indian"), "North Indian"),
    **dict.fromkeys(("SH", "SL", "southern"), "Southern hemisphere"),
}
_NUMBERS = (
    ("Pressure", "central_pressure", 1.0, "hPa"),
    ("Wind", "max_wind_speed", KNOT_MS, "kt"),
    ("Gale radius", "r34", NMI_KM, "n mi"),
    ("Heaviest rain", "max_rain_rate", 1.0, "mm/h"),
)


class Picture(NamedTuple):
    """`mark` changes whenever `draw(*arguments, file)` would give another picture."""

    name: str
    mark: str
    draw: Callable[..., None]
    arguments: tuple[Any, ...]

    def write(self, archive: Archive, storm: str) -> InputError | None:
        name = f"{FOLDER}/{storm}/{self.name}"
        try:
            with blaming(f"{archive.root}/{name}"):
                self.draw(*self.arguments, content := io.BytesIO())
                archive.write(name, content.getvalue())
        except InputError as error:
            return error
        return None


def lay_out(
    archive: Archive, storm: str, stores: catalog.Stores
) -> tuple[Summary, bytes, list[Picture]]:
    rows = [json.loads(attrs["catalog_row"]) | {"store": name} for name, attrs in stores.items()]
    track, series = kept_track(archive, storm), storm_history(rows)
    summary = _summary(storm, rows, track, series)

    software, marks = version("stormswath"), [attrs["fingerprint"] for attrs in stores.values()]
    mark = digest([software, rows, marks, track])
    pictures = [Picture("track.png", mark, life.draw_track, (rows, track))]
    if series:
        pictures.append(Picture("history.png", mark, life.draw_history, (rows, track)))
    if series or any("max_rain_rate" in row for row in rows):
        pictures.append(Picture("maps.png", mark, storm_maps.draw_storm, (archive, rows)))
    passes = []
    for (store, attrs), row in zip(stores.items(), rows, strict=True):
        name = f"{store.partition('/')[2].partition('.')[0]}.png"
        mark = digest([software, attrs["fingerprint"], row])
        pictures.append(Picture(name, mark, _draw_overpass, (archive, store)))
        passes.append(_overpass(row, attrs["instrument"]) | {"picture": name})

    text = rendered(
        "storm.html",
        id=storm,
        title=summary.title,
        pictures=[picture.name for picture in pictures],
        passes=passes,
        loading="lazy" if len(passes) > _EAGER_PASSES else "eager",
    )
    return summary, text, pictures


def _summary(storm: str, rows: Rows, track: Columns, series: Mapping[str, np.ndarray]) -> Summary:
    first, has_id = rows[0], is_atcf_id(storm[:8])
    by_place = _BASINS[basin(first["storm_lat"], first["storm_lon"])]
    at_passes = [row.get("best_track_max_wind_speed", np.nan) for row in rows]
    return Summary(
        id=storm,
        title=" ".join(dict.fromkeys((storm, rows[-1]["storm_name"]))),
        season=int(storm[4:8] if has_id else first["time"][:4]),
        basin=_BASINS.get(storm[:2], by_place) if has_id else by_place,
        best_kt=_extreme(max, track.get("best_track_max_wind_speed", at_passes), KNOT_MS),
        wind_kt=_extreme(max, series.get("max_wind_speed", ()), KNOT_MS),
        pressure_hpa=_extreme(min, series.get("central_pressure", ()), 1.0),
        passes=len(rows),
        first=_minute(first),
        latest=_minute(rows[-1]),
    )


def _extreme(choose: Callable[..., Any], values: Iterable[float], unit: float) -> int | None:
    return choose((round(value / unit) for value in values if np.isfinite(value)), default=None)


def _minute(row: Mapping[str, Any]) -> str:
    return row["time"][:16].replace("T", " ")


def _draw_overpass(archive: Archive, store: str, target: BinaryIO) -> None:
    quicklook.draw_quicklook(load_overpass(archive, store), target)


def _overpass(row: Mapping[str, Any], instrument: str) -> dict[str, Any]:
    numbers = {about[0]: _number(row, *about[1:]) for about in _NUMBERS if about[1] in row}
    numbers["Centre"] = "no fix"
    if "centre_lat" in row:
        apart_km = distance_km(
            row["centre_lat"], row["centre_lon"], row["storm_lat"], row["storm_lon"]
        )
        numbers["Centre"] = f"{apart_km:.0f} ± {row['centre_uncertainty']:.0f} km from the track"
    numbers["Coverage"] = f"{row['coverage']:.0%} within 500 km"
    status = Status(int(row.get("swim_status", Status.RETRIEVED)))
    flags: Sequence[str] = [*[status.name.lower()] * bool(status), *row.get("flags", "").split()]
    return {
        "time": _minute(row),
        "instrument": f"{instrument} on {platform_title(row['platform'])}",
        "numbers": numbers,
        "flags": [flag.replace("_", " ") for flag in flags],
    }


def _number(row: Mapping[str, Any], name: str, unit: float, symbol: str) -> str:
    error, best = row.get(f"{name}_uncertainty"), row.get(f"best_track_{name}")
    text = f"{row[name] / unit:.0f}" + (f" ± {error / unit:.0f}" if error else "")
    return f"{text} {symbol}" + ("" if best is None else f" (best track {best / unit:.0f})")
