"""Files in layouts that only the tests write, built byte by byte from the format descriptions."""

import struct

import h5py
import numpy as np
import pandas as pd
import xarray as xr


def planck(tb, ghz):
    """Radiance in mW / (m2 sr cm-1), from the SI constants."""
    h, c, k, hertz = 6.62607015e-34, 2.99792458e8, 1.380649e-23, np.asarray(ghz) * 1e9
    return 2 * h * hertz**3 / c**2 / np.expm1(h * hertz / (k * tb)) * c * 100 * 1e3


def _clock(time):
    stamp = pd.Timestamp(time)
    return stamp.year, stamp.day_of_year, round((stamp - stamp.normalize()).total_seconds() * 1e3)


def amsua_l1b(swath):
    (group,) = swath.groups
    ghz = [channel.frequency_ghz for channel in swath.sensor.channels]
    header = bytearray(2560)
    header[22:64] = b"NSS.AMAX.NK.D24254.S0600.E0700.B0000000.GC"
    for offset, value in ((14, 1), (72, 4), (144, group.sizes["scan"])):
        struct.pack_into(">H", header, offset, value)
    slope = planck(330, ghz) / 30000
    records = [header]
    for scan in (group.isel(scan=i) for i in range(group.sizes["scan"])):
        record, counts = bytearray(2560), np.rint(planck(scan.tb.values, ghz) / slope)
        struct.pack_into(">HHxxI", record, 2, *_clock(scan.time.values))
        record[900] = record[2188] = 2  # Full-scan mode.
        for offset, values, kind in (
            (80, np.c_[0 * slope, slope * 1e13, 0 * slope], ">i4"),
            (472, np.outer(scan.incidence * 100, [0, 1, 0]), ">i2"),
            (652, np.c_[scan.lat, scan.lon] * 1e4, ">i4"),
            (904, np.c_[np.zeros((30, 4)), counts[:, 2:]], ">u2"),
            (2192, np.c_[np.zeros((30, 2)), counts[:, :2]], ">u2"),
        ):
            raw = np.rint(values).astype(kind).tobytes()
            record[offset : offset + len(raw)] = raw
        records.append(record)
    return b"".join(records)


def msu_l1b(swath, size=437, height_km=850):
    (group,) = swath.groups
    ghz = [channel.frequency_ghz for channel in swath.sensor.channels]

    def code(time):
        year, day, millisecond = _clock(time)
        return struct.pack(">HI", (year % 100) << 9 | day, millisecond)

    times, slope = group.time.values, planck(330, ghz) / 4000
    header = bytes([3, 0x60]) + code(times[0]) + struct.pack(">H", len(times)) + code(times[-1])
    records = [header.ljust(size, b"\0")]
    for number, scan in enumerate(group.isel(scan=i) for i in range(len(times))):
        tb = np.vstack([scan.tb.values, [[2.73] * 4, [285] * 4, [285] * 4]])
        words = np.zeros((14, 8), ">u2")
        words[:, 3:7] = np.rint(planck(tb, ghz) / slope) + 0x8000
        record = (
            struct.pack(">h", number)
            + code(scan.time.values)
            + bytes(8)
            + np.rint(np.c_[slope * 2**30, 0 * slope]).astype(">i4").tobytes()
            + np.tile([0, 2**30, 0, 0], 4).astype(">i4").tobytes()
            + struct.pack(">hh", height_km, 0)
            + np.rint(np.c_[scan.lat, scan.lon] * 128).astype(">i2").tobytes()
            + words.tobytes()
        )
        records.append(record.ljust(size, b"\0"))
    return b"".join(records)


def _seconds(group, epoch):
    return (group.time.values - np.datetime64(epoch)) / np.timedelta64(1, "s")


def tc_primed(swath, path):
    (group,) = swath.groups
    with h5py.File(path, "w") as file:
        file["overpass_metadata/instrument_name"] = ["SSMIS"]
        file["overpass_metadata/platform_name"] = ["F17"]
        for name, channels in {
            "S1": {"19V": "19.35V", "19H": "19.35H", "22V": "22.235V"},
            "S2": {"37V": "37.0V", "37H": "37.0H"},
            "S3": {"150H": "150.0H", "183_7H": "183.31_6.6H"},
            "S4": {"91V": "91.665V", "91H": "91.665H"},
        }.items():
            part = file.create_group(f"passive_microwave/{name}")
            part["latitude"], part["longitude"] = group.lat, group.lon % 360
            part["ScanTime"] = _seconds(group, "1970-01-01")
            part["ScanTime"].attrs["units"] = "seconds since 1970-01-01T00:00:00Z"
            for channel, label in channels.items():
                part[f"TB_{label}"] = group.tb.sel(channel=channel)


def smmr_cmsaf(swath, path, letters="HV"):
    """Channels are stored in reverse, and 18 GHz and up lack 1 K that `ical` restores."""
    (group,) = swath.groups
    seconds, tb = _seconds(group, "1970-01-01"), group.tb.values[..., ::-1].transpose(0, 2, 1)
    ical = np.where(np.arange(10)[:, None] < 6, 1, -9e33) * np.ones_like(tb)
    with h5py.File(path, "w") as file:
        file["time"], file["tfrac"] = seconds // 1, np.rint(seconds % 1 * 1e6).astype("i4")
        file["time"].attrs["units"] = "seconds since 1970-01-01 00:00:00"
        file["central_freq"] = [channel.frequency_ghz for channel in swath.sensor.channels[::-1]]
        file["polarization"] = np.array(list(letters * 5), "S1")
        file["qc_scan"] = (np.arange(len(tb)) == 0).astype("i1")
        file["qc_channel"] = np.zeros(tb.shape[:2], "i1")
        scene = file.create_group("scene_env")
        scene["tb"], scene["ical"], scene["scene_channel"] = tb - (ical > 0), ical, np.arange(10)
        scene["ical"].attrs["_FillValue"] = -9e33
        scene["lat"], scene["lon"], scene["eia"] = group.lat, group.lon, group.incidence
        scene["qc_fov"] = np.zeros(group.lat.shape, "i1")


def amsr2_l1b(swath, path):
    (group,) = swath.groups
    labels = {"06": "6.9", "07": "7.3", "10": "10.7", "18": "18.7", "23": "23.8", "36": "36.5"}
    with h5py.File(path, "w") as file:
        file.attrs.update(PlatformShortName="GCOM-W1", SensorShortName="AMSR2")
        file.attrs.update(StartOrbitNumber="1", StopOrbitNumber="1")
        file["Scan Time"] = _seconds(group, "1993-01-01") + 10  # Ten leap seconds since 1993.

        def add(name, values, scale, unit):
            file[name] = values
            file[name].attrs.update({"SCALE FACTOR": np.float32(scale), "UNIT": unit})

        for name in swath.channels:
            counts = (group.tb.sel(channel=name) * 100).round().fillna(65535).values.astype("u2")
            if name[:2] in labels:
                add(f"Brightness Temperature ({labels[name[:2]]}GHz,{name[2]})", counts, 0.01, "K")
            for horn in "AB" * (name[:2] == "89"):
                add(
                    f"Brightness Temperature (89.0GHz-{horn},{name[2]})",
                    counts.repeat(2, 1),
                    0.01,
                    "K",
                )
        for horn in "AB":
            for axis, values in (("Latitude", group.lat), ("Longitude", group.lon)):
                add(
                    f"{axis} of Observation Point for 89{horn}",
                    values.values.repeat(2, 1),
                    1,
                    "deg",
                )


def atms_l1b(swath, path):
    (group,) = swath.groups
    t, sample = pd.DatetimeIndex(group.time.values), ("atrack", "xtrack")
    utc = np.c_[
        t.year, t.month, t.day, t.hour, t.minute, t.second, t.microsecond // 1000, 0 * t.day
    ]
    variables = {
        "antenna_temp": ((*sample, "channel"), group.tb.values),
        "lat": (sample, group.lat.values),
        "lon": (sample, group.lon.values),
        "sat_zen": (sample, group.incidence.values),
        "obs_time_utc": ((*sample, "utc_tuple"), utc[:, None].repeat(96, 1).astype("u2")),
    }
    span = {
        f"time_coverage_{k}": f"{t[i]:%Y-%m-%dT%H:%M:%SZ}" for k, i in (("start", 0), ("end", -1))
    }
    xr.Dataset(variables, attrs={"platform": "J1", "instrument": "ATMS", **span}).to_netcdf(path)


def msu_fcdr(swath, path):
    """Classic netCDF, with the channel axis first and the views before the scans."""
    (group,) = swath.groups
    clock = np.array([_clock(time) for time in group.time.values], "i4").T
    variables = dict(
        zip(("Year", "DayOfYear", "MillisecondOfDay"), (("s", c) for c in clock), strict=True)
    )
    variables["Latitude"] = (("v", "s"), group.lat.values.T)
    variables["Longitude"] = (("v", "s"), group.lon.values.T)
    variables["BrightnessTemperature"] = (
        ("c", "v", "s"),
        group.tb.values.T[1:],
        {"missing_value": -9999.0},
    )
    xr.Dataset(variables).to_netcdf(path, format="NETCDF3_CLASSIC")


def scams(swath, path):
    (group,) = swath.groups
    variables = {f"TBCH{c}": (("s", "v"), group.tb.sel(channel=c).values) for c in swath.channels}
    variables |= {
        "LAT": (("s", "v"), group.lat.values),
        "LON": (("s", "v"), group.lon.values % 360),
    }
    xr.Dataset(variables | {"TIME": ("s", group.time.values)}).to_netcdf(path)
