#!/bin/bash
# Weak scaling: a grid that is refined so that each rank keeps the same number of nodes.
#SBATCH --job-name=pdmpi
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --output=%x-%j.log

# Load the modules that pdmpi was installed with here, if the job does not inherit them.

pdmpi=(pdmpi)
# Or mpirun.
launcher=(srun)
case_file=${1:-case.toml}
results=${2:-results}
settings=()
# Such as --ranks=1,2,4 or --steps=50. The default is powers of two, up to the whole allocation.
study=()

# The study starts the ranks itself, once for each point and repeat.
"${pdmpi[@]}" scale weak "$case_file" -o "$results" --launcher "$(printf '%q ' "${launcher[@]}")" \
    "${study[@]}" "${settings[@]}"
