"""A local copy of NOAA's ATMS archive, cut from aggregates into pairs of 12 scans."""

from datetime import datetime, timedelta

import h5py
import numpy as np

BUCKET = "noaa-nesdis-n20-pds"
HALVES = {"SATMS": "ATMS-SDR", "GATMO": "ATMS-SDR-GEO"}


def cut_into_pairs(aggregate, root, created="20230101000000000000"):
    """Returns the pairs of paths, temperatures first."""
    with h5py.File(aggregate) as file:
        data = {
            p: {n: v[...] for n, v in file[f"All_Data/{p}_All"].items()} for p in HALVES.values()
        }
        platform = file.attrs["Platform_Short_Name"]
    micros = data["ATMS-SDR-GEO"]["StartTime"]
    granules, pairs = len(data["ATMS-SDR"]["BrightnessTemperatureFactors"]) // 2, []
    for index, first in enumerate(range(0, len(micros), 12)):
        start = datetime(1958, 1, 1) + timedelta(microseconds=int(micros[first]), seconds=-37)
        stamp = f"j01_d{start:%Y%m%d_t%H%M%S}0_e{start + timedelta(seconds=32):%H%M%S}0_b00001"
        pairs.append([])
        for kind, product in HALVES.items():
            folder = root / BUCKET / product / f"{start:%Y/%m/%d}"
            folder.mkdir(parents=True, exist_ok=True)
            pairs[-1].append(folder / f"{kind}_{stamp}_c{created}_oeac_ops.h5")
            with h5py.File(pairs[-1][-1], "w") as half:
                half.attrs["Platform_Short_Name"] = platform
                about = half.create_group(f"Data_Products/{product}/{product}_Aggr").attrs
                about["AggregateBeginningTime"] = np.array([[f"{start:%H%M%S.%f}Z"]], "S")
                arrays = half.create_group(f"All_Data/{product}_All")
                for name, values in data[product].items():
                    if name.endswith("Factors"):
                        values = values.reshape(-1, 2)[min(index, granules - 1)]
                    elif len(values) == len(micros):
                        values = values[first : first + 12]
                    else:
                        continue
                    arrays.create_dataset(name, data=values)
    return pairs
