"""Each storm's cube and history, rebuilt when its overpass stores change."""

import contextlib
import json
from collections.abc import Callable, Mapping
from typing import Any

from stormswath.config.digest import digest
from stormswath.config.errors import InputError, describe
from stormswath.config.settings import OutputSettings
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.stored import ZIP
from stormswath.pipeline.results.catalog import MAX_ROUNDS, Stores, storm_stores
from stormswath.pipeline.results.users_files import remove_store

_CUBE_LAYOUT = "cube 2"  # Changing it has every cube rebuilt by the next run.


def stale(
    archive: Archive, storm: str, stores: Stores, output: OutputSettings
) -> dict[str, Callable]:
    """The products that are out of date, each with the function that writes it."""
    products = {storm + output.suffix: write_cube} if output.cubes else {}
    if has_pressure(stores):
        products[_history(storm, output.suffix)] = write_history

    def is_current(name: str) -> bool:
        recorded = (archive.attributes(name) or {}).get("fingerprint")
        has_table = products[name] is write_cube or archive.has_file(history_table(storm))
        return (
            has_table and recorded == _fingerprint(stores, output) and not archive.lost_file(name)
        )

    return {name: write for name, write in products.items() if not is_current(name)}


def has_pressure(stores: Stores) -> bool:
    """Whether there is anything to make a history of."""
    return any('"central_pressure"' in attrs["catalog_row"] for attrs in stores.values())


def form_of(stores: Stores, output: OutputSettings) -> OutputSettings:
    """`output`, but zipped or not and in the Zarr format of the last of these stores."""
    last = max(stores)
    form = {"zip": last.endswith(ZIP), "zarr_format": stores[last]["zarr_format"]}
    return output.model_copy(update=form)


def write_cube(archive: Archive, storm: str, output: OutputSettings) -> InputError | int:
    """Returns how many overpasses were left out for having another grid than the newest."""
    name = storm + output.suffix

    def publish(stores: Stores, is_retry: bool) -> int:
        # On a retry the cube may be a mixture of two runs' chunks, so none is kept.
        return _publish_cube(archive, name, stores, output, keeps_chunks=not is_retry)

    return _until_settled(archive, storm, name, publish)


def write_history(archive: Archive, storm: str, output: OutputSettings) -> InputError | int:
    name = _history(storm, output.suffix)
    return _until_settled(
        archive, storm, name, lambda stores, _: _publish_history(archive, storm, stores, output)
    )


def _until_settled(
    archive: Archive, storm: str, name: str, publish: Callable[[Stores, bool], int]
) -> InputError | int:
    """A product is made again if another run has changed the storm's passes meanwhile."""
    failure = "its overpasses keep changing"
    for attempt in range(MAX_ROUNDS):
        try:
            stores = storm_stores(archive, storm, brief=False)
            left_out = publish(stores, attempt > 0) if stores else 0
            if _members(storm_stores(archive, storm)) == _members(stores):
                return left_out
        except FileNotFoundError as error:  # Another run is replacing a member, or it is damaged.
            failure = (
                f"{error.filename} is missing; run again with that pass's swaths, or remove it"
            )
        except Exception as error:
            return InputError(name, describe(error))
    return InputError(name, failure)


def _publish_cube(
    archive: Archive, name: str, stores: Stores, output: OutputSettings, keeps_chunks: bool
) -> int:
    from stormswath.grids.store.cube import Member, all_channels, cube_files

    newest = max(stores.values(), key=lambda attrs: attrs["date_created"])
    alike = {store: attrs for store, attrs in stores.items() if _grid(attrs) == _grid(newest)}
    before = (archive.attributes(name) or {}).get("member_marks", "").split()
    with contextlib.ExitStack() as stack:
        members = [Member(stack.enter_context(archive.opened(s)), a) for s, a in alike.items()]
        # Each mark covers a pass, all before it and the channels, which decide where its chunks go.
        marks = [digest([_CUBE_LAYOUT, output.zarr_format, *all_channels(members)])]
        for member, (store, attrs) in zip(members, alike.items(), strict=True):
            marks.append(
                digest([marks[-1], store, attrs["fingerprint"], attrs["date_created"]])[:8]
            )
            member.unchanged = keeps_chunks and marks[-1] in before
        extra = {"fingerprint": _fingerprint(stores, output), "member_marks": " ".join(marks[1:])}
        archive.publish(name, cube_files(members, extra, output.zarr_format))
    return len(stores) - len(alike)


def _publish_history(archive: Archive, storm: str, stores: Stores, output: OutputSettings) -> int:
    """It leaves out no pass."""
    from stormswath.grids.store import writing
    from stormswath.pipeline.results import history

    rows = [json.loads(attrs["catalog_row"]) for attrs in stores.values()]
    if series := history.storm_history(rows):
        archive.write(history_table(storm), history.history_csv(series))
        dataset = history.history_dataset(series, rows)
        dataset.attrs["fingerprint"] = _fingerprint(stores, output)
        files = writing.encode(dataset, output.zarr_format)
        archive.publish(_history(storm, output.suffix), files)
    return 0


def history_table(storm: str) -> str:
    return _history(storm, ".csv")


def _history(storm: str, ending: str) -> str:
    return f"{storm}.history{ending}"


def remove_products(archive: Archive, storm: str) -> None:
    for ending in (".zarr", ".zarr.zip"):
        remove_store(archive, storm + ending)
    remove_history(archive, storm)


def remove_history(archive: Archive, storm: str) -> None:
    for ending in (".zarr", ".zarr.zip", ".csv"):
        remove_store(archive, _history(storm, ending))


def _grid(attrs: Mapping[str, Any]) -> object:
    grid = json.loads(attrs["settings"])["grid"]
    return grid["spacing_km"], grid["half_width_km"], grid.get("centre", "track")


def _fingerprint(stores: Stores, output: OutputSettings) -> str:
    return digest([_CUBE_LAYOUT, output.zarr_format, *_members(stores)])


def _members(stores: Stores) -> list[tuple[str, str]]:
    return [(name, attrs["fingerprint"]) for name, attrs in stores.items()]
