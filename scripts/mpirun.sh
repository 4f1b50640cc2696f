#!/usr/bin/env bash
# Solve on several MPI ranks:  scripts/mpirun.sh RANKS PATH [options of `sscflp solve`]
# For example:                 scripts/mpirun.sh 2 example --method sa-f --time-limit 5
set -euo pipefail
if [ $# -lt 2 ]; then
    echo "usage: $0 RANKS PATH [options of sscflp solve]" >&2
    exit 2
fi
ranks=$1
shift
exec mpirun -n "$ranks" sscflp solve "$@" --mpi
