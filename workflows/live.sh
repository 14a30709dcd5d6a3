#!/usr/bin/env bash
# Live storms, from NOAA's open archive to the page:  live.sh OUT TRACK [more options of run]
# TRACK is a file, folder, glob or URL of a-decks, b-decks or TCVitals. Run it every half hour.
set -uo pipefail

since=$(date -u -d "${DAYS:-3} days ago" +%F)
stormswath run noaa:atms --track "$2" --out "$1" --start "$since" \
    --set input.extrapolate_hours=9 "${@:3}"
status=$?

# The page is refreshed even if one granule failed.
stormswath report "$1" || status=$?
exit "$status"
