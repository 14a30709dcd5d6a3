#!/usr/bin/env bash
# One node:  sbatch slurm.sbatch SWATHS TRACKS OUT [more options of stormswath run]
# If the walltime ends it, submit it again: finished overpasses are kept.
#SBATCH --job-name=stormswath
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --output=stormswath-%j.log
set -euo pipefail

# exec, so that the warning signal reaches stormswath and not this shell.
exec stormswath run "$1" --track "$2" --out "$3" --workers "${SLURM_CPUS_PER_TASK:-1}" "${@:4}"
