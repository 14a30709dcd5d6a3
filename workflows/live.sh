#!/usr/bin/env bash
# Live storms, from NOAA's open archive to the page:  live.sh OUT [TRACK [more options of run]]
# TRACK is a file, folder, glob or URL of a-decks, b-decks or TCVitals; by default, today's TCVitals.
# Run it every half hour.
set -euo pipefail

exec stormswath run noaa:atms --track "${2:-noaa:live}" --out "$1" --start "${DAYS:-3} days ago" \
    --set input.extrapolate_hours=9 --page "${@:3}"
