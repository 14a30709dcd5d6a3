"""The page's text, and the pictures that it needs."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import jinja2

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.config.digest import digest
from stormswath.config.errors import InputError, blaming
from stormswath.config.platforms import platform_title
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.reading import load_overpass
from stormswath.pipeline.display.plots import life, quicklook, storm_maps
from stormswath.pipeline.results import catalog
from stormswath.pipeline.results.history import storm_history
from stormswath.pipeline.results.kept_tracks import kept_track
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.readers.track import distance_km

PICTURES = "index.files"
_EAGER_PASSES = 60  # With more, a picture loads only when it is scrolled to.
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

    def write(self, archive: Archive) -> InputError | bool:
        try:
            with blaming(f"{archive.root}/{self.name}"):
                self.draw(*self.arguments, content := io.BytesIO())
                archive.write(self.name, content.getvalue())
        except InputError as error:
            return error
        return True


def lay_out(archive: Archive) -> tuple[str, list[Picture]]:
    """The page, with the storm that was seen last at the top, and its pictures."""
    storms, pictures = [], []
    for storm in catalog.storms(archive):
        if stores := catalog.storm_stores(archive, storm):
            described, own = _storm(archive, storm, stores)
            storms.append(described)
            pictures += own
    storms.sort(key=lambda storm: storm["passes"][-1]["time"], reverse=True)
    source = Path(__file__).with_name("page.html").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True)
    many = sum(len(storm["passes"]) for storm in storms) > _EAGER_PASSES
    return template.render(storms=storms, loading="lazy" if many else "eager"), pictures


def _storm(archive: Archive, storm: str, stores: catalog.Stores) -> tuple[dict, list[Picture]]:
    rows = [json.loads(attrs["catalog_row"]) for attrs in stores.values()]
    track, series, software = kept_track(archive, storm), storm_history(rows), version("stormswath")
    mark, folder = digest([software, rows, track]), f"{PICTURES}/{storm}"
    pictures = [Picture(f"{folder}/track.png", mark, life.draw_track, (rows, track))]
    name = rows[-1]["storm_name"]
    described: dict[str, Any] = {
        "id": storm,
        "title": " ".join(dict.fromkeys((storm, name))),
        "lowest": "",
    }
    described |= {"map": pictures[0].name, "passes": [], "csv": f"{storm}.history.csv"}
    if series:
        pictures.append(Picture(f"{folder}/history.png", mark, life.draw_history, (rows, track)))
        hour = series["central_pressure"].argmin()
        lowest = {key: float(values[hour]) for key, values in series.items() if key != "time"}
        described |= {"history": pictures[-1].name, "lowest": _number(lowest, *_NUMBERS[0][1:])}
    if series or any("max_rain_rate" in row for row in rows):
        named = [row | {"store": store} for store, row in zip(stores, rows, strict=True)]
        pictures.append(
            Picture(f"{folder}/maps.png", mark, storm_maps.draw_storm, (archive, named))
        )
        described["maps"] = pictures[-1].name
    for (store, attrs), row in zip(stores.items(), rows, strict=True):
        picture = f"{PICTURES}/{store.partition('.')[0]}.png"
        mark = digest([software, attrs["fingerprint"], row])
        pictures.append(Picture(picture, mark, _draw_overpass, (archive, store)))
        described["passes"].append(_overpass(row, attrs["instrument"]) | {"picture": picture})
    return described, pictures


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
        "time": row["time"][:16].replace("T", " "),
        "instrument": f"{instrument} on {platform_title(row['platform'])}",
        "numbers": numbers,
        "flags": [flag.replace("_", " ") for flag in flags],
    }


def _number(row: Mapping[str, Any], name: str, unit: float, symbol: str) -> str:
    error, best = row.get(f"{name}_uncertainty"), row.get(f"best_track_{name}")
    text = f"{row[name] / unit:.0f}" + (f" ± {error / unit:.0f}" if error else "")
    return f"{text} {symbol}" + ("" if best is None else f" (best track {best / unit:.0f})")
