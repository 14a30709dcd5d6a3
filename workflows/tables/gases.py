"""Regenerate `config/data/gas_absorption.npz` from Rosenkranz's 2020 model, through pyrtlib."""

import numpy as np
from pyrtlib.absorption_model import H2OAbsModel, N2AbsModel, O2AbsModel
from pyrtlib.rt_equation import RTEquation

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.config.sensors import get_sensor, sensor_names
from stormswath.pipeline.physics import atmosphere

# So that a user's sensor is covered too, closely near the water vapour line at 183.31 GHz.
OTHERS_GHZ = (68, 75, 80, 95, 100, 105, 110, 130, 140, 170, 173, 178, 185, 187, 193, 197, 205, 230)

for model in (H2OAbsModel, O2AbsModel, N2AbsModel):
    model.model = "R20"
H2OAbsModel.set_ll()
O2AbsModel.set_ll()


def absorption_per_km(
    frequency_ghz: float, pressure_hpa: Array, temperature_k: Array, vapour_hpa: Array
) -> Array:
    wet, dry = RTEquation.clearsky_absorption(
        pressure_hpa, temperature_k, vapour_hpa, frequency_ghz
    )
    return wet + dry


def main() -> None:
    channels = [c for name in sensor_names() for c in get_sensor(name).channels]
    own = {c.bands_ghz[0] for c in channels if not c.is_sounding}
    frequencies = sorted(own | {*np.arange(3.0, 52.5), *OTHERS_GHZ})
    pressure = atmosphere.mean_pressure_hpa(atmosphere.HEIGHTS_KM)
    mean_k = atmosphere.mean_temperature_k(atmosphere.HEIGHTS_KM)
    saturated = atmosphere.saturation_g_m3(mean_k)

    def terms(frequency: float, air_k: Array) -> list[Array]:
        """Dry air; then vapour per g/m3 when there is very little, and at saturation."""
        dry, thin, dense = (
            absorption_per_km(frequency, pressure, air_k, share * saturated * air_k / 216.7)
            for share in (0, 0.01, 1)
        )
        return [dry, (thin - dry) / (0.01 * saturated), (dense - dry) / saturated]

    profiles = (mean_k, mean_k - atmosphere.TABLE_COOLING_K)
    table = np.array([[terms(f, air_k) for air_k in profiles] for f in frequencies], np.float32)
    np.savez_compressed(
        DATA / "gas_absorption.npz", frequency_ghz=frequencies, absorption=np.maximum(table, 1e-12)
    )


if __name__ == "__main__":
    main()
