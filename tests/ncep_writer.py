"""Writing swaths as NCEP BUFR, tables and all. `test_ncep_bufr` checks it with another decoder."""

import numpy as np
import pandas as pd

SATELLITES = {"tirosn": 708, "noaa6": 706, "noaa10": 202, "noaa11": 203, "noaa12": 204}
SATELLITES |= {"noaa14": 205, "noaa15": 206, "noaa16": 207, "noaa17": 208, "noaa18": 209}
SATELLITES |= {"noaa19": 223, "metopa": 4, "metopb": 3, "npp": 224, "noaa20": 225}
# The subcategory, the sequence, and the name in the archive.
TYPES = {
    "msu": (22, "361222", "1bmsu"),
    "amsua": (23, "361223", "1bamua"),
    "amsub": (24, "361224", "1bamub"),
    "mhs": (27, "361234", "1bmhs"),
    "atms": (203, "361061", "atms"),
}
# Descriptor, unit, scale, reference and width.
ELEMENTS = {
    "BYTCNT": ("063000", "BYTES", 0, 0, 16),
    "BITPAD": ("063255", "NONE", 0, 0, 1),
    "DRF8BIT": ("031001", "NUMERIC", 0, 0, 8),
    "DRF16BIT": ("031002", "NUMERIC", 0, 0, 16),
    "YEAR": ("004001", "YEAR", 0, 0, 12),
    "MNTH": ("004002", "MONTH", 0, 0, 4),
    "DAYS": ("004003", "DAY", 0, 0, 6),
    "HOUR": ("004004", "HOUR", 0, 0, 5),
    "MINU": ("004005", "MINUTE", 0, 0, 6),
    "SECO": ("004006", "SECOND", 0, 0, 6),
    "CLAT": ("005002", "DEGREE", 2, -9000, 15),
    "CLON": ("006002", "DEGREE", 2, -18000, 16),
    "SAID": ("001007", "CODE TABLE", 0, 0, 10),
    "FOVN": ("005043", "NUMERIC", 0, 0, 8),
    "SAZA": ("007024", "DEGREE", 2, -9000, 15),
    "CHNM": ("005042", "NUMERIC", 0, 0, 6),
    "TMBR": ("012163", "KELVIN", 2, 0, 16),
}
HEAD = list(ELEMENTS)[4:-2]
TABLE_DESCRIPTORS = (
    "103000 031001 000001 000002 000003 101000 031001 300004 "
    "105000 031001 300003 205064 101000 031001 000030"
)


def views_of(swath, dwell_s=0.0):
    """A table with a row for each view, and a column for each element."""
    group = max(swath.groups, key=lambda group: group.sizes["channel"])
    scan, view = np.indices(group.lat.shape).reshape(2, -1)
    time = pd.DatetimeIndex(group.time.values[scan]) + pd.to_timedelta(view * dwell_s, "s")
    time = time.round("s")
    clock = time.year, time.month, time.day, time.hour, time.minute, time.second
    lat, lon, zenith = (group[name].values.ravel() for name in ("lat", "lon", "incidence"))
    columns = *clock, lat, lon, SATELLITES[swath.platform], view + 1, zenith
    table = dict(zip(HEAD, columns, strict=True))
    tb = {c: g.tb.sel(channel=c).values.ravel() for g in swath.groups for c in g.channel.values}
    for number, name in enumerate(swath.sensor.channel_names, start=1):
        table |= {f"CHNM{number}": number, f"TMBR{number}": tb.get(name, np.nan)}
    return pd.DataFrame(table, index=time).astype(float)


def encode(sensor, views, compressed=True, per_message=300, fortran=False):
    """ATMS's channels are repeated by a count in the data, as in NCEP's own."""
    subcategory, sequence, _ = TYPES[sensor]
    channels = sum(name.startswith("TMBR") for name in views)
    if sensor == "atms":
        views = views.copy()
        views.insert(len(HEAD), "DRF16BIT", channels)
    repeat = "360001" if sensor == "atms" else f"101{channels:03}"
    sequences = {
        "360001": ("DRP16BIT", ["101000", "031002"]),
        sequence: (f"NC021{subcategory:03}", [*(ELEMENTS[n][0] for n in HEAD), repeat, "361001"]),
        "361001": ("BRIT", [ELEMENTS["CHNM"][0], ELEMENTS["TMBR"][0]]),
    }
    messages = [message(11, 1, 1, False, TABLE_DESCRIPTORS, tables(sequence, sequences))]
    about = [ELEMENTS[name if name in ELEMENTS else name[:4]][2:] for name in views]
    scale, reference, widths = np.transpose(about)
    codes = np.rint(views.to_numpy() * 10.0**scale - reference)
    descriptors = sequence if compressed else f"063000 {sequence} 102000 031001 206001 063255"
    for start in range(0, len(codes), per_message):
        part = codes[start : start + per_message]
        data = np.packbits((_compressed if compressed else _uncompressed)(part, widths)).tobytes()
        messages.append(message(21, subcategory, len(part), compressed, descriptors, data))
    padded = [m + bytes(-len(m) % 8) for m in messages]
    return b"".join(len(m).to_bytes(4) * fortran + m + len(m).to_bytes(4) * fortran for m in padded)


def tables(sequence, sequences):
    a = f"{sequence[3:]}{sequences[sequence][0]:64}"
    b = "".join(
        f"{code}{name:64}{unit:24}{'+-'[scale < 0]}{abs(scale):<3}"
        f"{'+-'[reference < 0]}{abs(reference):<10}{width:<3}"
        for name, (code, unit, scale, reference, width) in ELEMENTS.items()
    )
    d = "".join(f"{k}{name:64}{chr(len(m))}{''.join(m)}" for k, (name, m) in sequences.items())
    return f"\1{a}{chr(len(ELEMENTS))}{b}{chr(len(sequences))}{d}".encode("latin-1")


def message(category, subcategory, subsets, compressed, descriptors, data):
    def section(body):
        body += bytes((len(body) + 1) % 2)
        return (len(body) + 3).to_bytes(3) + body

    codes = (int(d[0]) << 14 | int(d[1:3]) << 8 | int(d[3:]) for d in descriptors.split())
    one = bytes([0, 3, 7, 0, 0, category, subcategory, 29, 0, 5, 8, 28, 0, 0, 21])
    three = b"\0" + subsets.to_bytes(2) + bytes([128 + 64 * compressed])
    three += b"".join(code.to_bytes(2) for code in codes)
    body = section(one) + section(three) + section(b"\0" + data) + b"7777"
    return b"BUFR" + (len(body) + 8).to_bytes(3) + b"\3" + body


def _bits(codes, width):
    """`(code, bit)`, with all ones for NaN."""
    codes = np.nan_to_num(np.atleast_1d(codes), nan=2**width - 1).astype(np.int64)
    return (codes[:, None] >> np.arange(width - 1, -1, -1) & 1).astype(np.uint8)


def _compressed(codes, widths):
    parts = []
    for column, width in zip(codes.T, widths, strict=True):
        least, most = np.fmin.reduce(column), np.fmax.reduce(column)
        alike = np.isnan(least) or (column == least).all()
        step = 0 if alike else int(most - least + 1).bit_length()
        parts += [_bits(least, width), _bits(step, 6), _bits(column - least, step)]
    return np.concatenate(parts, axis=None)


def _uncompressed(codes, widths):
    length = 16 + widths.sum() + 8
    ones = np.ones(len(codes))
    values = [_bits(column, width) for column, width in zip(codes.T, widths, strict=True)]
    pad = _bits(-length % 8 * ones, 8), _bits(0 * ones, -length % 8)
    return np.hstack([_bits((length + 7) // 8 * ones, 16), *values, *pad]).ravel()


def publish(root, sensor, views):
    """File the views under their synoptic hours, as in NOAA's bucket. Returns the paths."""
    name, paths = TYPES[sensor][2], []
    for hour, part in views.groupby((views.index + pd.Timedelta("3h")).floor("6h")):
        folder = root / "noaa-reanalyses-pds/observations/reanalysis" / sensor / name
        (folder := folder / f"{hour:%Y/%m}/bufr").mkdir(parents=True, exist_ok=True)
        paths.append(folder / f"gdas.{hour:%Y%m%d.t%H}z.{name}.tm00.bufr_d")
        paths[-1].write_bytes(encode(sensor, part))
    return paths
