"""Units, physical constants, input limits and where the shipped tables are."""

from pathlib import Path

DATA = Path(__file__).parent / "data"

KNOT_MS = 1852 / 3600
NMI_KM = 1.852
EARTH_RADIUS_KM = 6371.0
DEGREE_KM = 111.195
GRAVITY = 9.80665
DRY_AIR_GAS_CONSTANT = 287.05
COSMIC_K = 2.73
FREEZING_K = 273.15
LIGHT_SPEED_MM_GHZ = 299.792458

BEAM_EFFICIENCY = 0.96  # ATMS and AMSU-A take the rest from far side lobes, which miss a storm.

COVERAGE_KM = 500.0  # An overpass's coverage is its share of this disc.
VORTEX_KM = 1500.0  # The pressure retrieval uses samples this far out.
MARGIN_KM = 120.0  # Footprints at a grid's edge see this far beyond it.

WIND_THRESHOLDS_KT = (30, 34, 50, 64)
QUADRANTS = ("NE", "SE", "SW", "NW")
SECTION_RADII_KM = (*range(0, 100, 5), *range(100, 300, 10), *range(300, 1001, 25))

# Input beyond these is refused before it is read. Each is several times the largest real case.
MAX_UNPACKED_BYTES = 4 << 30
MAX_TEXT_BYTES = 1 << 30
MAX_ARRAY_VALUES = 500_000_000
MAX_GRID_CELLS_PER_SIDE = 2001
TASK_TIMEOUT_S = 900.0
