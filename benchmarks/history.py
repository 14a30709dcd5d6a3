"""The storm history, fed the operational AMSU fixes of 2021 and scored against HURDAT2."""

import numpy as np
import pandas as pd

from benchmarks.common import DATA, show
from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.pipeline.results import history
from stormswath.pipeline.results.smoothing import Process, smooth
from stormswath.readers import read_tracks

SITES = {"CIRA": "CIRA", "CIMS": "CIMSS"}
FOLDS = 5
# The f-decks state no errors. These grow with the storm as the product's do: a floor and a share.
ERRORS = {"central_pressure": (5, 0.2), "max_wind_speed": (4, 0.18), "r34": (40, 0.2)}
CALM = {"central_pressure": 1010, "max_wind_speed": 0, "r34": 0}
UNITS = {"central_pressure": 1, "max_wind_speed": KNOT_MS, "r34": NMI_KM}


def operational_fixes() -> pd.DataFrame:
    """A row per AMSU pass and site, with HURDAT2's values as `best_*`."""
    season = np.datetime64("2021-01-01"), np.datetime64("2021-12-31")
    tracks, rows = {t.id: t for t in read_tracks(DATA / "tracks" / "hurdat2", season)}, []
    for path in sorted(DATA.glob("fdecks/*")):
        for line in path.read_text("latin-1").splitlines():
            cell = [None, *(text.strip() for text in line.split(","))]  # ATCF counts from 1.
            if cell[4:6] != ["30", "AMSU"] or cell[31] not in SITES or "P" not in cell[6]:
                continue
            time, track = (
                pd.Timestamp(cell[3]).to_datetime64(),
                tracks.get(f"{cell[1]}{cell[2]}2021"),
            )
            if track and (best := track.at(time)):
                gales = [float(nmi or 0) for nmi in cell[19:23]] if cell[17] == "34" else [np.nan]
                ours = float(cell[14]), float(cell[12]) * KNOT_MS, np.mean(gales) * NMI_KM
                true = (
                    best.pressure_hpa,
                    best.max_wind_kt * KNOT_MS,
                    best.radii_nmi[0].mean() * NMI_KM,
                )
                rows.append((SITES[cell[31]], track.id, time, cell[41], *ours, *true))
    columns = ["site", "storm", "time", "platform", *ERRORS, *(f"best_{name}" for name in ERRORS)]
    fixes = pd.DataFrame(rows, columns=columns).drop_duplicates(["site", "storm", "time"])
    fixes["hours"] = (fixes.time - fixes.time.min()) / pd.Timedelta("1h")
    fixes["fold"] = fixes.groupby("storm").ngroup() % FOLDS
    return fixes


def assumed_error(value: np.ndarray, name: str) -> np.ndarray:
    floor, share = ERRORS[name]
    return np.hypot(floor, share * (value - CALM[name]))


def smoothed(fixes: pd.DataFrame, name: str, process: Process) -> pd.DataFrame:
    """The history's value and deviation at the time of each fix."""
    parts = []
    for _, one in fixes.groupby(["site", "storm"]):
        hours, value = one.hours.to_numpy(), one[name].to_numpy()
        error = assumed_error(value, name)
        found = smooth(hours, value, error, one.platform.to_numpy(), hours, process)
        parts.append(pd.DataFrame(np.transpose(found), one.index, ["value", "sd"]))
    return pd.concat(parts).reindex(fixes.index)


def cross_validated(fixes: pd.DataFrame, name: str) -> tuple[pd.DataFrame, Process]:
    """Each fold of storms with the process that suits the others; and the one that suits all."""
    truth = fixes[f"best_{name}"]
    trials = [history.PROCESSES[name]._replace(hours=hours) for hours in (60, 80, 100)]
    results = [smoothed(fixes, name, process) for process in trials]
    errors = pd.concat([(result.value - truth).abs() for result in results], axis=1)
    held_out = [
        results[errors[fixes.fold != fold].mean().argmin()][fixes.fold == fold]
        for fold in range(FOLDS)
    ]
    return pd.concat(held_out).reindex(fixes.index), trials[errors.mean().argmin()]


def main() -> None:
    every, rows = operational_fixes(), []
    for name, unit in UNITS.items():
        fixes = every.dropna(subset=[name, f"best_{name}"])
        found, best = cross_validated(fixes, name)
        print(f"{name}: all storms choose {best}")
        for site, part in fixes.groupby("site"):
            before, after = (
                (v - part[f"best_{name}"]).abs().dropna() for v in (part[name], found.value)
            )
            within = 100 * (after <= found.sd[part.index]).mean()
            gain = 100 * (1 - after.mean() / before.mean())
            rows.append(
                [name, site, len(part), before.mean() / unit, after.mean() / unit, gain, within]
            )
    headings = ["Quantity", "Site", "Fixes", "Their MAE", "History's", "% less", "% in 1 sd"]
    show("In hPa, kt and n mi; cross-validated by storm", headings, rows)


if __name__ == "__main__":
    main()
