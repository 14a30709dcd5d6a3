"""Keeping an output folder true while a live storm's track and label change."""

import json
import logging
from collections.abc import Mapping, Sequence

import numpy as np

from stormswath.config.errors import InputError
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.schema import is_ours
from stormswath.pipeline.results import catalog
from stormswath.pipeline.results.journal import Journal
from stormswath.pipeline.results.kept_tracks import forget_track
from stormswath.pipeline.results.records import Record
from stormswath.pipeline.results.storm_products import remove_products
from stormswath.pipeline.results.users_files import remove_store
from stormswath.readers.track import Track, distance_km
from stormswath.readers.tracks.merge import dated
from stormswath.readers.tracks.names import is_atcf_id, is_invest

log = logging.getLogger(__name__)

_SAME_SYSTEM_KM = 300.0
_SAME_INVEST = np.timedelta64(3, "D")
_JUST_BEFORE = np.timedelta64(12, "h")  # A numbered deck may begin where the invest's ended.


def settle(
    archive: Archive, known: Mapping[str, Record], storms: Sequence[Track], journal: Journal | None
) -> list[Track]:
    """Move invests' passes to the storms that they became, and return the storms to use.

    A new invest whose number is in use by an older one in the folder gets its date added.
    Without a `journal`, nothing is moved.
    """
    folders = {storm: record.rows() for storm, record in known.items() if is_invest(storm)}
    owners = {row["store"]: _owner(row, storms) for rows in folders.values() for row in rows}
    final = {}
    for storm in storms:
        left = [row for row in folders.get(storm.id, ()) if owners[row["store"]] is None]
        times = catalog.pass_times(row["time"] for row in left)
        ours = (times > storm.time[0] - _SAME_INVEST) & (times < storm.time[-1] + _SAME_INVEST)
        final[storm.id] = storm if ours.all() else dated(storm)
    for folder, rows in folders.items():
        moves = {row["store"]: final[o.id] for row in rows if (o := owners[row["store"]])}
        moves = {store: storm for store, storm in moves.items() if storm.id != folder}
        if moves and journal:
            journal.claim([folder, *(storm.id for storm in moves.values())])
            _move_all(archive, folder, moves)
    return list(final.values())


def _move_all(archive: Archive, folder: str, moves: Mapping[str, Track]) -> None:
    """Another run may have moved some already."""
    for store in sorted(moves.keys() & catalog.storm_stores(archive, folder).keys()):
        try:
            _move(archive, store, moves[store])
        except (InputError, OSError) as error:
            log.warning("%s belongs to %s, but cannot be moved: %s", store, moves[store].id, error)
    clear_if_empty(archive, folder)


def clear_if_empty(archive: Archive, storm: str) -> None:
    """What was made from a storm's passes goes with the last of them."""
    if not catalog.storm_stores(archive, storm):
        remove_products(archive, storm)
        forget_track(archive, storm)
        archive.remove_if_empty(storm)


def _owner(row: Mapping[str, str], storms: Sequence[Track]) -> Track | None:
    """The storm that was at a pass's place at its time."""
    (time,) = catalog.pass_times([row["time"]]).astype("datetime64[ns]")
    lat, lon = float(row["storm_lat"]), float(row["storm_lon"])
    near = {
        storm: float(distance_km(lat, lon, *storm.position(max(time, storm.time[0]))))
        for storm in storms
        if storm.time[0] - _JUST_BEFORE <= time <= storm.time[-1] and is_atcf_id(storm.id[:8])
    }
    near = {storm: km for storm, km in near.items() if km < _SAME_SYSTEM_KM}
    return min(near, key=near.__getitem__, default=None)


def _move(archive: Archive, store: str, storm: Track) -> None:
    """The pass is kept even if its swaths are gone. If they are here, it is then redone."""
    from stormswath.grids.store.reading import load_overpass
    from stormswath.grids.store.writing import encode

    target = f"{storm.id}/{store.partition('/')[2]}"
    if archive.attributes(target) is None:
        dataset = load_overpass(archive, store)
        dataset = dataset.drop_vars([name for name in dataset.variables if not is_ours(str(name))])
        attrs, labels = dataset.attrs, {"storm_id": storm.id, "storm_name": storm.name}
        attrs |= labels | {
            "title": f"{storm.title} from {attrs['instrument']} on {attrs['platform']}",
            "catalog_row": json.dumps(json.loads(attrs["catalog_row"]) | labels),
            "fingerprint": f"{attrs['fingerprint']}-moved",
        }
        archive.publish(target, encode(dataset, attrs["zarr_format"]))
    remove_store(archive, store)
    log.info("moved %s to %s", store, storm.id)
