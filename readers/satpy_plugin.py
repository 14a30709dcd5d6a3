"""Our readers as satpy readers; `etc/readers/` names them."""

import functools
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import xarray as xr
from satpy.readers.core.file_handlers import BaseFileHandler

from stormswath.config.errors import InputError
from stormswath.readers.registry import read_swath
from stormswath.readers.swath import Swath


class SwathFileHandler(BaseFileHandler):
    """Offers each channel under its stormswath name, screened but uncorrected."""

    @functools.cached_property
    def swath(self) -> Swath:
        return read_swath(self.filename)

    @property
    def start_time(self) -> datetime:
        return self._time(0)

    @property
    def end_time(self) -> datetime:
        return self._time(1)

    @property
    def sensor_names(self) -> set[str]:
        return {self.swath.sensor.name}

    def available_datasets(
        self, configured_datasets: Iterable[Any] | None = None
    ) -> Iterator[tuple[bool | None, dict[str, Any]]]:
        yield from configured_datasets or ()
        common = {"file_type": self.filetype_info["file_type"]}
        for index, group in enumerate(self.swath.groups):
            position = (f"longitude_{index}", f"latitude_{index}")
            for name, key in zip(position, ("lon", "lat"), strict=True):
                info = {"name": name, "standard_name": name.split("_")[0], "units": "degrees"}
                yield True, common | info | {"group": index, "key": key}
            for name in group["channel"].values.tolist():
                # A second geolocation of one channel is AMSR's 89 GHz B scan.
                again = any(name in earlier["channel"] for earlier in self.swath.groups[:index])
                yield (
                    True,
                    common
                    | {
                        "name": f"{name}_B" if again else name,
                        "standard_name": "toa_brightness_temperature",
                        "units": "K",
                        "coordinates": position,
                        "frequency": self.swath.sensor.channel(name).frequency_ghz,
                        "group": index,
                        "key": name,
                    },
                )

    def get_dataset(self, dataset_id: Any, info: dict[str, Any]) -> xr.DataArray:
        group, key = self.swath.groups[info["group"]], info["key"]
        values = group[key] if key in ("lat", "lon") else group["tb"].sel(channel=key)
        attrs = {name: value for name, value in info.items() if name not in ("group", "key")}
        attrs |= {"platform_name": self.swath.platform, "sensor": self.swath.sensor.name}
        return xr.DataArray(values.values, dims=("y", "x"), attrs=attrs).chunk(y=2048)

    def _time(self, end: int) -> datetime:
        if (period := self.swath.period) is None:
            raise InputError(self.filename, "no scan has a time")
        return period[end].astype("datetime64[us]").item()
