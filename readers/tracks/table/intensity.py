"""A row's wind, pressure and radii, in our units."""

import math
import re

import numpy as np

from stormswath.readers.tracks import ibtracs
from stormswath.readers.tracks.rows import NOT_TROPICAL, PRESSURE_HPA, WIND_KT, Row
from stormswath.readers.tracks.table import winds
from stormswath.readers.tracks.table.quantities import RADII
from stormswath.readers.tracks.table.sheet import Sheet

_FILL = re.compile(r"999|1e\+?\d\d")
_LIKE_PRESSURE = re.compile(r"pres|slp")
_NOT_CENTRAL = re.compile(r"env|outer|oci|ambient|drop|deficit|unit")
_JMA_EXTRATROPICAL = {"6", "EXTRATROPICAL CYCLONE", "EXTRA-TROPICAL CYCLONE"}


class Intensities:
    """`has_unit` is false if nothing states the wind's unit, so that it is taken as knots."""

    def __init__(self, sheet: Sheet) -> None:
        winds.find(sheet)
        if "pressure" not in sheet:
            _name_pressures(sheet)
        stated = winds.knots_by_row(sheet)
        self._sheet, self._minutes, self.has_unit = sheet, winds.minutes(sheet), stated is not None
        self._knots = stated or [1.0] * len(sheet.lines)
        self._has_ibtracs_radii = any(name.startswith("usar") for name in sheet.names)
        is_jma = sheet.producer.name == "JMA"
        self._not_tropical = _JMA_EXTRATROPICAL if is_jma else NOT_TROPICAL

    def added_to(self, fix: Row, row: int) -> Row:
        sheet = self._sheet
        wind = self._value("wind", row, self._knots[row])
        pressure = self._value("pressure", row)
        if "pressure" in sheet and sheet.columns["pressure"].meaning.factor is None:
            pressure = _hectopascals(pressure)
        elif pressure < 2:
            pressure = round(pressure * 1000, 1)
        self._check("wind", wind, WIND_KT, row)
        self._check("pressure", pressure, PRESSURE_HPA, row)
        radii = [self._value(name, row) for name in RADII]
        agency = ibtracs.WIND_MINUTES.get(sheet.cell("wmo_agency", row).lower(), math.nan)
        return fix._replace(
            max_wind_kt=wind if wind > 0 else self._value("wmo_wind", row),
            wind_minutes=self._minutes if wind > 0 and self._minutes > 0 else agency,
            pressure_hpa=pressure if pressure > 0 else self._value("wmo_pressure", row),
            radii_nmi=ibtracs.filled_radii(radii, wind, self._has_ibtracs_radii),
            max_wind_radius_nmi=self._value("max_wind_radius", row),
            tropical=sheet.cell("status", row).upper() not in self._not_tropical,
        )

    def _check(self, name: str, value: float, limits: tuple[float, float], row: int) -> None:
        sheet, cell = self._sheet, self._sheet.cell(name, row)
        if value > 0 and not limits[0] < value < limits[1] and not _FILL.match(cell):
            cause = f"under {sheet.columns[name].heading!r}, {cell} is no storm's, so that cell is"
            sheet.rows.reject(sheet.lines[row], cause)

    def _value(self, name: str, row: int, default_factor: float = 1.0) -> float:
        """An unreadable intensity does not cost the position."""
        sheet = self._sheet
        if not (cell := sheet.cell(name, row)):
            return math.nan
        try:
            return sheet.columns[name].value(cell, default_factor)
        except ValueError as error:
            cause = f"under {sheet.columns[name].heading!r}, {error}, so that cell is"
            sheet.rows.reject(sheet.lines[row], cause)
            return math.nan


def _name_pressures(sheet: Sheet) -> None:
    for at in sheet.spare():
        name, values = sheet.names[at], sheet.numbers(at)
        in_range = values[(values > 870) & (values < 1025)]
        by_values = len(in_range) > 0.8 * len(values) and np.ptp(in_range) > 0
        if (_LIKE_PRESSURE.search(name) or by_values) and not _NOT_CENTRAL.search(name):
            sheet.warn_ignored(at, "is the pressure", "input.columns.pressure")


def _hectopascals(value: float) -> float:
    """Pressures vary so little that their size tells their unit. `1,005` has a thousands mark."""
    return next((round(value * f, 4) for f in (1, 0.01, 10, 1000) if 850 < value * f < 1060), value)
