#!/bin/bash
# A run that stops at a checkpoint near each time limit, and requeues itself until it is done.
#SBATCH --job-name=pdmpi
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@360
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue

# Load the modules that pdmpi was installed with here, if the job does not inherit them.

pdmpi=(pdmpi)
# Or mpirun. With these options srun lets every rank exit by itself, so that status 75 comes through.
launcher=(srun --kill-on-bad-exit=0 --wait=60)
case_file=${1:-case.toml}
results=${2:-results}
settings=()

# One rank for each core that the job has: a site may keep some back, and a CPU may be half a core.
cpus=$(tr , '\n' <<<"$SLURM_JOB_CPUS_PER_NODE" | cut -d '(' -f 1 | sort -n | head -n 1)
cores=$(for range in $(awk '/^Cpus_allowed_list/ { print $2 }' /proc/self/status | tr , ' '); do
    seq -f /sys/devices/system/cpu/cpu%g/topology/thread_siblings_list "${range%-*}" "${range#*-}"
done | xargs cat | sort -u | wc -l)
cores=$((cores > 0 && cores < cpus ? cores : cpus))
ranks=${SLURM_NTASKS:-$((SLURM_JOB_NUM_NODES * ${SLURM_NTASKS_PER_NODE:-$cores}))}

# SLURM warns only this shell of the time limit, and a shell hears it only while it is in `wait`.
trap 'warned=true; kill -USR1 $!' USR1
"${launcher[@]}" -n "$ranks" "${pdmpi[@]}" run "$case_file" -o "$results" --resume "${settings[@]}" &
while warned=false; wait $!; status=$?; $warned; do :; done

if ((status == 75)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
