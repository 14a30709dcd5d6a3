"""IBTrACS, as CSV or netCDF. Intensities are the US agencies', or else the WMO centre's."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from stormswath.config.constants import QUADRANTS
from stormswath.readers.files.container import Container
from stormswath.readers.text import dates
from stormswath.readers.text.table import Table, degrees, find_table, number
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from stormswath.readers.tracks.rows import NOT_TROPICAL, Row, Rows, is_atcf_id

_RADII = [f"usar{kt}{q.lower()}" for kt in TRACK_THRESHOLDS_KT for q in QUADRANTS]
_NUMBERS = ["usawind", "wmowind", "usapres", "wmopres", "usarmw", *_RADII]
_TEXT = ["sid", "name", "isotime", "lat", "lon", "nature", "tracktype", "usaatcfid"]


def accepts(text: str) -> bool:
    return _table(text) is not None


def accepts_netcdf(file: Container) -> bool:
    return all(name in file for name in ("sid", "numobs", "time", "lat", "lon"))


def parse(text: str, rows: Rows) -> None:
    table = _table(text)
    assert table is not None
    columns = table.columns({name: (name,) for name in _TEXT + _NUMBERS})
    picked = []
    for line_number, row in table.records(columns, rows.reject):
        if not _is_wanted(row["sid"], rows):
            rows.passed_over = True
        elif row["sid"] and "spur" not in row.get("tracktype", "").lower():  # Units have no SID.
            picked.append((line_number, row))
    day_first = dates.is_day_first((row["isotime"] for _, row in picked), rows.date_order)
    ids: dict[str, list[str]] = {}
    for line_number, row in picked:
        try:
            fix = Row(
                line_number,
                dates.parse_time(row["isotime"], day_first),
                degrees(row["lat"], "NS"),
                degrees(row["lon"], "EW"),
            )
            values = [number(row.get(name, "")) for name in _NUMBERS]
            rows.add(row["sid"], _with_intensity(fix, values, row.get("nature", "")))
        except ValueError as error:
            rows.reject(line_number, error)
        rows.names[row["sid"]] = row.get("name", "")
        ids.setdefault(row["sid"], []).append(row.get("usaatcfid", ""))
    _use_atcf_ids(rows, ids.items())


def parse_netcdf(file: Container, rows: Rows) -> None:
    sids, names, counts = file.text("sid"), file.text("name"), file.raw("numobs")
    spurs = np.char.find(file.text("track_type"), "spur") >= 0 if "track_type" in file else False
    wanted = np.flatnonzero(np.array([_is_wanted(sid, rows) for sid in sids]) & ~np.array(spurs))
    rows.passed_over = len(wanted) < len(sids)
    time = (file.times("time") + np.timedelta64(30, "s")).astype("datetime64[m]")
    ids = []
    for storm in wanted:
        sid, fixes = str(sids[storm]), (storm, slice(counts[storm]))
        rows.names[sid] = str(names[storm])
        lat, lon = (file.values(name, fixes).astype(float).round(4) for name in ("lat", "lon"))
        values = np.column_stack(list(_netcdf_columns(file, fixes, len(lat)))).tolist()
        for index, when in enumerate(time[fixes].tolist()):
            if when is not None and math.isfinite(lat[index] + lon[index]):
                fix = Row(index + 1, when, lat[index], lon[index])
                rows.add(sid, _with_intensity(fix, values[index], ""))
        if "usa_atcf_id" in file:
            ids.append((sid, file.text("usa_atcf_id", fixes).tolist()))
    _use_atcf_ids(rows, ids)


def _netcdf_columns(file: Container, fixes: object, count: int) -> Iterator[np.ndarray]:
    for name in ("usa_wind", "wmo_wind", "usa_pres", "wmo_pres", "usa_rmw"):
        yield file.values(name, fixes) if name in file else np.full(count, np.nan)
    for name in (f"usa_r{kt}" for kt in TRACK_THRESHOLDS_KT):
        yield file.values(name, fixes) if name in file else np.full((count, 4), np.nan)


def _table(text: str) -> Table | None:
    return find_table(text, lambda keys: {"sid", "isotime", "lat", "lon"} <= keys)


def _is_wanted(sid: str, rows: Rows) -> bool:
    """A serial id begins with the year in which the storm did."""
    return not sid[:4].isdigit() or rows.may_overlap(int(sid[:4]))


def _with_intensity(fix: Row, values: Sequence[float], nature: str) -> Row:
    usa_wind, wmo_wind, usa_pressure, wmo_pressure, rmw, *radii = values
    for index, threshold in enumerate(TRACK_THRESHOLDS_KT):
        # IBTrACS leaves a quadrant blank where the b-deck has zero.
        given = radii[4 * index : 4 * index + 4]
        if 0 < usa_wind < threshold or any(radius > 0 for radius in given):
            radii[4 * index : 4 * index + 4] = [radius if radius > 0 else 0 for radius in given]
    return fix._replace(
        max_wind_kt=usa_wind if usa_wind > 0 else wmo_wind,
        pressure_hpa=usa_pressure if usa_pressure > 0 else wmo_pressure,
        radii_nmi=radii,
        max_wind_radius_nmi=rmw,
        tropical=nature.upper() not in NOT_TROPICAL,
    )


def _use_atcf_ids(rows: Rows, ids: Iterable[tuple[str, list[str]]]) -> None:
    for sid, candidates in ids:
        votes = Counter(name.upper() for name in candidates if is_atcf_id(name.upper()))
        if (
            votes
            and sid in rows.storms
            and (best := max(votes, key=votes.__getitem__)) not in rows.storms
        ):
            rows.storms[best], rows.names[best] = rows.storms.pop(sid), rows.names[sid]
