"""Tracks written as people, agencies and models write them, with misleading columns beside."""

import csv
import json
import random
from datetime import timedelta

import numpy as np
import openpyxl

SPEEDS = {"kt": 1, "m/s": 0.514444, "km/h": 1.852, "mph": 1.150779}


class Mixture:
    """`columns` has a function of a fix for each heading. `at_stake` names, for each quantity, the
    columns that a message must mention if that quantity is not read right."""

    def __init__(self, tracks, seed):
        self.rng = random.Random(seed)
        self.tracks = self.rng.sample(tracks, self.rng.choice([1, 1, 2, 3]))
        self.fixes = [
            {"storm": track, "number": number, "at": at, "member": 0, "lat": lat, "lon": lon}
            | {"time": time.astype("datetime64[s]").item(), "kt": kt, "hpa": hpa}
            | {"start": track.time[0].astype("datetime64[s]").item()}
            for number, track in enumerate(self.tracks, start=1)
            for at, (time, lat, lon, kt, hpa) in enumerate(
                zip(
                    track.time,
                    track.lat,
                    track.lon,
                    track.max_wind_kt,
                    track.pressure_hpa,
                    strict=True,
                )
            )
        ]
        self.columns, self.at_stake = {}, {}
        for quantity, write in self._writers().items():
            own = write()
            self.columns |= own
            self.at_stake[quantity] = list(own)
        self.columns |= dict(self.rng.sample(list(DECOYS.items()), self.rng.randrange(5)))

    def _writers(self):
        return {"storm": self._labels, "time": self._time, "place": self._place, "wind": self._wind}

    def _labels(self):
        pick = self.rng.choice
        columns = pick(
            [
                {pick(["id", "identifier", "Storm ID", "ref", "cyc"]): lambda f: f["storm"].id},
                {pick(["storm_number", "tc_no", "seq", "case"]): lambda f: f["number"]},
                {"Name": lambda f: f"Storm{'ABC'[f['number'] - 1]}x"},
            ]
        )
        if self.rng.random() < 0.2:
            strays = [f | {"member": 1, "lat": f["lat"] + 0.1 * (1 + f["at"])} for f in self.fixes]
            self.fixes += strays[: len(strays) - self.rng.randrange(3)]
            columns[pick(["sample", "member", "m", "variant"])] = lambda f: f["member"]
        return columns

    def _time(self):
        def spelt(layout, key="time"):
            return lambda f: f"{f[key]:{layout}}"

        def lead(f):
            return (f["time"] - f["start"]) // timedelta(hours=1)

        pick, iso = self.rng.choice, spelt("%Y-%m-%d %H:%M")
        calendar = {"Year": spelt("%Y"), "Month": spelt("%m"), pick(["Day", "date"]): spelt("%d")}
        begun = {"date": spelt("%Y%m%d", "start"), "time": spelt("%H%M", "start")}
        return pick(
            [
                {pick(["time", "ISO_TIME", "Date/Time\n(UTC)", "fix_timestamp"]): iso},
                {"DTG": spelt("%Y%m%d%H")},
                calendar | {"Hour": spelt("%H")},
                calendar | {"Hour": spelt("%H"), "DateTime": spelt("20%d-%m-%y %H:%M")},
                {"Date": spelt("%d %b %Y"), "Time": spelt("%I:%M"), "half": spelt("%p")},
                begun | {pick(["valid_time", "verifying", "target"]): iso},
                {"init_time": spelt("%Y-%m-%d %H:%M", "start"), "valid_time": iso, "lead": lead},
                {
                    pick(["date", "init_time"]): spelt("%Y%m%d%H", "start"),
                    pick(["lead_hours", "tau", "fhr", "ahead"]): lead,
                },
                {"time": lambda f: f"{f['time'] - timedelta(hours=5)}", "utc_time": iso},
                {"Time (EST)": lambda f: f"{f['time'] - timedelta(hours=5)}"},
            ]
        )

    def _place(self):
        pick = self.rng.choice
        north, east = pick([("hemisphereNS", "hemisphereEW"), ("NS", "EW"), ("h1", "h2")])
        peak = {
            "lat_w": lambda f: f"{f['lat'] + 0.3:.1f}",
            "lon_w": lambda f: f"{f['lon'] % 360 + 0.2:.1f}",
        }
        tag = pick(["p", "eye", "a"])
        return pick(
            [
                {"lat": lambda f: f["lat"], "lon": lambda f: f["lon"]},
                {"Latitude\n(°N)": lambda f: f["lat"], "Longitude\n(°W)": lambda f: -f["lon"]},
                {"lat": lambda f: abs(f["lat"]), north: lambda f: "NS"[int(f["lat"] < 0)]}
                | {"lon": lambda f: abs(f["lon"]), east: lambda f: "EW"[int(f["lon"] < 0)]},
                peak
                | {
                    f"lat_{tag}": lambda f: f["lat"],
                    f"lon_{tag}": lambda f: f"{f['lon'] % 360:.1f}",
                },
                {"Lat": lambda f: abs(f["lat"]), "Long": lambda f: abs(f["lon"])},
            ]
        )

    def _wind(self):
        pick = self.rng.choice
        unit = pick(list(SPEEDS))
        stated = pick([f"Wind\n({unit})", f"MaxWindVel_{unit}", f"Intensity [{unit}]"])
        heading = pick([stated, stated, "wind", "INTENSITY", "strength", "w"])
        columns = {heading: lambda f: f"{f['kt'] * SPEEDS[unit]:.1f}"}
        return columns | pick([{}, {"MSLP": lambda f: f["hpa"]}, {"slp": lambda f: f["hpa"] * 100}])

    def write(self, folder):
        rows = [[str(cell(fix)) for cell in self.columns.values()] for fix in self.fixes]
        form = self.rng.choice([_text, _text, _text, _workbook, _geojson])
        return form(folder, list(self.columns), rows, self)

    def wrong(self, tracks):
        """The quantities that were not read as they were meant."""
        clean = sorted(self.tracks, key=lambda track: track.time[0])
        if [len(track) for track in tracks] != [len(track) for track in clean]:
            return ["storm"]

        def same(*names, within=0):
            pairs = (
                (a.columns[n], b.columns[n])
                for a, b in zip(tracks, clean, strict=True)
                for n in names
            )
            return all(
                np.allclose(a.astype(float), b.astype(float), 0, within, True) for a, b in pairs
            )

        right = {"time": same("time"), "place": same("lat", "lon", within=0.01)}
        right["wind"] = same("max_wind_kt", within=0.2)
        return [quantity for quantity, is_right in right.items() if not is_right]


DECOYS = {
    "remarks": lambda f: 'Landfall,\nnear "the cape"' * (f["at"] == 2),
    "SS": lambda f: int(f["kt"] // 30),
    "Movement": lambda f: "W",
    "row": lambda f: 1000 * f["number"] + f["at"],
    "gust_kt": lambda f: f["kt"] + 15,
    "storm_speed": lambda f: 10 + f["at"] % 7,
    "wind_radius": lambda f: 100 + 10 * (f["at"] % 5),
    "genesis_date": lambda f: f"{f['start']:%Y-%m-%d %H:%M}",
    "min": lambda f: 900 + f["at"],
    "season": lambda f: f["start"].year,
}


def _text(folder, headings, rows, mixture):
    with (path := folder / "track.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=mixture.rng.choice(",;\t")).writerows([headings, *rows])
    return path


def _workbook(folder, headings, rows, _):
    book = openpyxl.Workbook()
    for row in (["Best track"], [], headings, *rows):
        book.active.append(row)
    book.save(path := folder / "track.xlsx")
    return path


def _geojson(folder, headings, rows, mixture):
    features = [
        {"type": "Feature", "properties": dict(zip(headings, row, strict=True))}
        | {"geometry": {"type": "Point", "coordinates": [fix["lon"], fix["lat"]]}}
        for row, fix in zip(rows, mixture.fixes, strict=True)
    ]
    (path := folder / "track.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return path
