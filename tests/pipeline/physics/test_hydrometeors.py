"""Cloud and drop spectra, against Olson's Table 3.2 and the Rayleigh limit."""

import numpy as np
import pytest

from stormswath.pipeline.physics import (
    drop_spectra,
    hydrometeors,
)

SMMR_GHZ = (6.63, 10.7, 18.0, 21.0, 37.0)


def test_table_3_2():
    cloud = [0.5 * hydrometeors.cloud_absorption(ghz, 273.15) for ghz in SMMR_GHZ]
    np.testing.assert_allclose(cloud, [4.75e-3, 1.23e-2, 3.42e-2, 4.62e-2, 0.133], rtol=0.1)


def test_small_drops_have_the_rayleigh_reflectivity_and_the_gamma_water_content():
    spectra, index = drop_spectra.spectra(8000.0), 50
    d0 = drop_spectra.MEDIAN_MM[index]
    exponential = -1, list(drop_spectra.SHAPE).index(0), index
    assert spectra.z_ku[exponential] == pytest.approx(
        10 * np.log10(8000 * 720 * (d0 / 3.67) ** 7), abs=0.4
    )
    np.testing.assert_allclose(
        spectra.water_g_m3[-1, 1:, index], np.pi * 8 * (d0 / 3.67) ** 4, rtol=0.02
    )
