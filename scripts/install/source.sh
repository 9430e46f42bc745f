# The source route: mpi4py, h5py and PETSc compiled against the site's MPI and HDF5. Needs no root.
# Sourced by install.sh.

source_prepare() {
    if $petsc && [[ -z ${PETSC_DIR:-} && $venv == *[[:space:]]* ]]; then
        say "Warning: leaving out PETSc, which implicit and static runs need: it refuses to build into a path" \
            "with spaces. To have it, choose another folder with --venv, or name the site's PETSc in PETSC_DIR."
        petsc=false
    fi
}

find_toolchain() {
    find_python
    local mpicc=${MPICC:-mpicc}
    has "$mpicc" || die "there is no MPI compiler ($mpicc) to build with." \
        "On a cluster, load the MPI and parallel HDF5 modules (see 'module avail') and run this again." \
        "On Debian, run this as root, or with sudo rights and --debian." \
        "On one machine, scripts/install.sh --wheels needs no compiler and no root."
    MPICC=$(command -v "$mpicc")
    export MPICC
    "$python" -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' ||
        die "$python has no C headers (Python.h)." "Load a Python module, or name another Python in PYTHON."
    find_hdf5
}

# Leaves in the environment the one variable by which h5py's build finds a parallel HDF5.
find_hdf5() {
    local name prefix flavour=mpich
    [[ -z ${HDF5_PKGCONFIG_NAME:-}${HDF5_INCLUDEDIR:-} ]] || return 0
    if [[ -n ${HDF5_DIR:-} ]]; then
        is_parallel_hdf5 "$HDF5_DIR/include" && return
        die "HDF5_DIR=$HDF5_DIR does not hold a parallel HDF5." \
            "Load the HDF5 module that was built with your MPI, often named hdf5-parallel or phdf5."
    fi
    for prefix in "${HDF5_ROOT:-}" "${HDF5_HOME:-}" "${EBROOTHDF5:-}" "$(command -v h5pcc || true)"; do
        prefix=${prefix%/bin/h5pcc}
        if [[ -n $prefix ]] && is_parallel_hdf5 "$prefix/include"; then
            export HDF5_DIR=$prefix
            return
        fi
    done
    [[ $("$MPICC" --showme:version 2>&1 || true) != *"Open MPI"* ]] || flavour=openmpi
    for name in "hdf5-$flavour" hdf5; do
        for prefix in $(pkg-config --cflags-only-I "$name" 2>/dev/null); do
            if is_parallel_hdf5 "${prefix#-I}"; then
                export HDF5_PKGCONFIG_NAME=$name
                return
            fi
        done
    done
    die "no parallel HDF5 was found." \
        "Load its module (often hdf5-parallel or phdf5), or set HDF5_DIR to the folder with its include/ and lib/." \
        "On one machine, scripts/install.sh --wheels does without it."
}

is_parallel_hdf5() { grep -qsE '^#define H5_HAVE_PARALLEL 1' "$1"/H5pubconf*.h; }

# Without isolation, so that each package compiles against the ones it will run with. Without pip's cache,
# which may hold a build for another MPI.
compile() {
    local name=${1%%[<>=]*}
    has_distribution "$name" && return
    say "Compiling $1 (a few minutes)"
    # The bindings only pass calls on, and optimising them takes minutes.
    CFLAGS=${CFLAGS:--O1 -g0} pip_install --no-cache-dir --no-build-isolation --no-deps --no-binary "$name" "$1" ||
        die "$name did not build." "Check that the loaded compiler, MPI and HDF5 modules belong together."
}

source_install() {
    find_toolchain
    make_venv
    pip_install numpy cython packaging patchelf pkgconfig 'setuptools>=77' wheel
    PATH=$venv/bin:$PATH # PETSc's build ends with a call of patchelf
    compile mpi4py
    CC=$MPICC HDF5_MPI=ON compile h5py
    if $petsc; then compile_petsc; fi
    install_pdmpi
}

petsc_options() {
    local name lapack blas
    printf '%s' "--with-fc=0 --with-cxx=0 --with-debugging=0"
    [[ -z ${MKLROOT:-} ]] || return 0
    for name in lapack openblas; do
        "$MPICC" -x c -o /dev/null - "-l$name" <<<'int main(void) { return 0; }' 2>/dev/null && return
    done
    # Many systems have the libraries without the development links by which PETSc would find them.
    lapack=$("$MPICC" -print-file-name=liblapack.so.3) blas=$("$MPICC" -print-file-name=libblas.so.3)
    if [[ $lapack == /* && $blas == /* ]]; then
        printf ' --with-blaslapack-lib=[%s,%s]' "$(realpath -s "$lapack")" "$(realpath -s "$blas")"
    fi
}

compile_petsc() {
    local header series
    if [[ -n ${PETSC_DIR:-} ]]; then
        header=$PETSC_DIR/include/petscversion.h
        [[ -f $header ]] || die "PETSC_DIR=$PETSC_DIR does not hold a PETSc." "Mend it, or unset it to have one built."
    else
        if ! has_distribution petsc; then
            say "Compiling PETSc (5 to 20 minutes)"
            PETSC_CONFIGURE_OPTIONS=${PETSC_CONFIGURE_OPTIONS:-$(petsc_options)} \
                pip_install --no-cache-dir --no-build-isolation petsc ||
                die "PETSc did not build." "It needs make, BLAS and LAPACK: load their modules, or name them in" \
                    "PETSC_CONFIGURE_OPTIONS. PETSC_DIR takes the site's PETSc instead, and --no-petsc does without."
        fi
        header=$("$venv/bin/python" -c 'import petsc; print(petsc.get_petsc_dir())')/include/petscversion.h
    fi
    # petsc4py builds only against the PETSc of its own minor version.
    series=$(awk '$2 ~ /^PETSC_VERSION_M(AJOR|INOR)$/ { printf "%s.", $3 }' "$header")
    compile "petsc4py==$series*"
}
