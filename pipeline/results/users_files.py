"""What users put in an output folder is theirs: never counted as ours, and never lost."""

import json
import logging
from datetime import UTC, datetime

from stormswath.grids.store.archive import Archive
from stormswath.grids.store.schema import is_ours
from stormswath.grids.store.stored import ZIP, Copy, is_store

log = logging.getLogger(__name__)

KEPT = "kept.variables"  # The dot keeps it from being taken for a storm.


def keep_variables(archive: Archive, store: str) -> None:
    """Before a store is replaced or removed, copy out any arrays that a user has added to it."""
    store = store.removesuffix(ZIP)  # A zip replaces the folder, and only a folder can be added to.
    members = [
        name
        for name in archive.names(store)
        if name[0] != "." and not name.endswith((".json", ".xml"))
    ]
    if not (added := [name for name in members if not is_ours(name)]):
        return
    name = store.replace("/", "_").removesuffix(".zarr")
    target = f"{KEPT}/{name}_{datetime.now(UTC):%Y%m%dT%H%M%S}.zarr"
    wanted = {*added, "time", "y", "x"}
    with archive.opened(store) as stored:
        keys = list(stored.keys())
        group = (
            {"zarr_format": 2} if ".zgroup" in keys else {"zarr_format": 3, "node_type": "group"}
        )
        marker = ".zgroup" if ".zgroup" in keys else "zarr.json", json.dumps(group).encode()
        files = [(key, Copy(stored, key)) for key in keys if key.partition("/")[0] in wanted]
        archive.publish(target, [*files, marker])
    log.warning(
        "%s is being replaced; your %s in it is kept in %s", store, ", ".join(added), target
    )


def remove_store(archive: Archive, store: str) -> None:
    keep_variables(archive, store)
    archive.remove(store)


def warn_of_strangers(archive: Archive, folder: str, ours: set[str]) -> None:
    """Name the stores in a folder that could be taken for passes, and are not."""
    others = {f"{folder}/{name}" for name in archive.names(folder) if is_store(name)} - ours
    attributes = {store: archive.attributes(store) or {} for store in sorted(others)}
    # Aircraft stores are ours, though no passes.
    strangers = [
        s for s, a in attributes.items() if "catalog_row" in a or "format_version" not in a
    ]
    if strangers:
        more = f" and {len(strangers) - 1} more" * (len(strangers) > 1)
        log.warning(
            "%s%s: not a pass as we wrote it, so it is left alone and not counted",
            strangers[0],
            more,
        )
