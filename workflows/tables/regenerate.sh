#!/usr/bin/env bash
# Regenerate every computed table in config/data, each before those that depend on it.
# Run it through `make tables`. Six of them need the real data.
set -euo pipefail
cd "$(dirname "$0")/../.."
data="${STORMSWATH_TEST_DATA:-../shared/data}"

python workflows/tables/land.py
python workflows/tables/gases.py
python workflows/tables/sounders.py
python workflows/tables/world.py "$data/gmi_dpr/pixels.csv"
for sensor in smmr ssmi ssmis tmi gmi amsre amsr2 atms amsua mhs amsub; do
    stormswath train "$sensor" --out "config/data/rain/$sensor.npz"
done
python workflows/tables/radar.py "$data/gmi_dpr/pixels.csv"
python -m workflows.tables.inner_core "$data"
python -m workflows.tables.climatology "$data/tracks"
stormswath fit-limb "$data/atms/tropics" --out config/data/limb/atms_noaa20.csv
python -m workflows.tables.ice
