"""The signal, and the retrieval, given the brightness temperatures of Kidder's composites."""

import numpy as np
import pytest

from benchmarks import wind
from stormswath.config import get_sensor
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.retrievals.pressure import blend, cores


@pytest.mark.parametrize("basin", weighting.COMPOSITES)
@pytest.mark.parametrize(
    ("name", "incidence_deg", "share"), [("atms", 0, 0.08), ("amsua", 45, 0.08), ("msu", 20, 0.1)]
)
def test_each_ring_gives_its_hydrostatic_deficit(basin, name, incidence_deg, share):
    sensor, composite = get_sensor(name), weighting.composite(basin)
    channels, rings_k = cores.useful_channels(sensor), composite.anomaly_k[1:5]
    tb = rings_k @ weighting.weighting(name).at(cores.jacobian(name, channels), incidence_deg).T
    found = blend.pressure_signal(sensor, channels, tb, np.full(4, incidence_deg), 0.0).fall
    assert found == pytest.approx(composite.log_pressure_fall(rings_k), rel=share, abs=0.0005)


@pytest.mark.parametrize("basin", weighting.COMPOSITES)
def test_the_whole_retrieval_gives_the_fall_from_5_degrees_to_1(basin):
    hydrostatic, retrieved = wind.kidder_deficits(basin, idealised=True)[:, [0, -1]] @ [1, -1]
    assert retrieved == pytest.approx(hydrostatic, rel=0.08)
