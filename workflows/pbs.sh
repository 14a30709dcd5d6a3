#!/usr/bin/env bash
# One node:  SWATHS=... TRACKS=... OUT=... qsub -V pbs.sh
# If the walltime ends it, submit it again: finished overpasses are kept.
#PBS -N stormswath
#PBS -l select=1:ncpus=8:mem=8gb
#PBS -l walltime=04:00:00
#PBS -j oe
set -euo pipefail
cd "${PBS_O_WORKDIR:-.}"

exec stormswath run "$SWATHS" --track "$TRACKS" --out "$OUT" --workers "${NCPUS:-1}"
