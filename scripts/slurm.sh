#!/usr/bin/env bash
#SBATCH --job-name=sscflp
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@60
#
# sbatch scripts/slurm.sh PATH PLAN.json [options of `sscflp solve`]
#
# Submit it with MPI loaded and sscflp on the PATH. PLAN.json always holds the best plan so far, and
# the same command goes on from it. A minute before the job's time is up, SIGTERM ends the search.
set -euo pipefail
if [ $# -lt 2 ]; then
    echo "usage: sbatch $0 PATH PLAN.json [options of sscflp solve]" >&2
    exit 2
fi
instance=$1 plan=$2
shift 2
if [ -f "$plan" ]; then
    set -- --start "$plan" "$@"
fi
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    sscflp solve "$instance" --mpi --time-limit 3400 --out "$plan" "$@"
