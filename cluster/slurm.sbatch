#!/usr/bin/env bash
# One run on one node of a Slurm cluster, with an island for each CPU of the job:
#     sbatch cluster/slurm.sbatch region/scenario.yaml run stop.seconds=3000
# Never run under Slurm. `distapp` must be on the PATH. See docs/clusters.md.
#SBATCH --job-name=distapp
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=32G
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --requeue
set -euo pipefail
input=$1 out=$2
shift 2
ulimit -n 65536 || ulimit -n hard

# With `exec`, the signal before the time limit reaches distapp, which saves the run and stops.
# A job that is requeued or submitted again carries on from the checkpoint.
if [ -e "$out/run.json" ]; then
  changeable=()
  for argument in "$@"; do
    case $argument in
      stop[.=]* | report[.=]* | ray[.=]* | margins.draws=*) changeable+=("$argument") ;;
      *=*) echo "Resuming, so ${argument%%=*} stays as in $out/config.yaml." >&2 ;;
    esac
  done
  exec distapp resume "$out" ${changeable[@]+"${changeable[@]}"}
fi
exec distapp solve "$input" --out "$out" "$@"
