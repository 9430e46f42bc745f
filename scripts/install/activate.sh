# Puts the installed environment on PATH, and knows how to start ranks in it. Sourced by demo.sh and test.sh.

venv=$(cd "${PDMPI_VENV:-$root/.venv}" && pwd -P)
export PATH=$venv/bin:$PATH

# Open MPI counts cores, not hardware threads.
usable_cores() {
    local threads cores
    threads=$(env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
    cores=$(lscpu --parse=CORE,SOCKET 2>/dev/null | grep -v '^#' | sort -u | wc -l) || cores=$threads
    echo $((cores < threads ? cores : threads))
}

# Sets the array `launcher` to the command that starts $1 ranks. MPICH minds neither root nor too few cores.
choose_launcher() {
    command -v mpiexec >/dev/null || {
        echo "There is no mpiexec on PATH. Load the MPI module that pdmpi was installed with." >&2
        exit 1
    }
    launcher=(mpiexec -n "$1")
    [[ $(mpiexec --version 2>&1) =~ Open\ ?(MPI|RTE) ]] || return 0
    ((EUID != 0)) || export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    (($1 <= $(usable_cores))) || launcher+=(--oversubscribe)
}
