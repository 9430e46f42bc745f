# The Debian route: the distribution's Open MPI, parallel HDF5 and PETSc under its own Python. Sourced by install.sh.

debian_packages=(openmpi-bin python3-venv python3-mpi4py python3-petsc4py python3-petsc4py-real python3-h5py-mpi)
# Program:package. The tests compare against LAMMPS, start a private SLURM, mesh with Gmsh and make two hosts.
test_tools=(lmp:lammps slurmctld:slurmctld slurmd:slurmd sbatch:slurm-client munged:munge ip:iproute2 strace:strace
    gmsh:gmsh)

missing_packages() {
    local package
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || echo "$package"
    done
}

# Asks for a password only on a terminal, and only of someone whom sudo is going to accept.
can_use_apt() {
    has apt-get || return 1
    ((EUID != 0)) || return 0
    has sudo && { sudo -n true 2>/dev/null || { [[ -t 0 && " $(id -Gn) " == *" sudo "* ]] && sudo -v; }; }
}

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

apt_install() {
    say "Installing Debian's $*"
    # One unreachable third-party source fails the update, and yet the install may work.
    as_root apt-get update -qq || true
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends --no-remove -o DPkg::Lock::Timeout=300 "$@" >/dev/null 9<&-
}

# Leaves the reason in `closed` when it is not.
debian_is_open() {
    closed=''
    if ! has dpkg-query; then
        closed="this system has no apt"
    elif [[ -x /usr/bin/python3 ]] && ! is_recent_python /usr/bin/python3; then
        closed="/usr/bin/python3 is older than 3.11"
    elif [[ -n $(missing_packages "${debian_packages[@]}") ]] && ! can_use_apt; then
        closed="installing them needs root or sudo"
    fi
    [[ -z $closed ]]
}

debian_prepare() {
    local missing
    local others=("On a cluster, load the MPI and parallel HDF5 modules and run: scripts/install.sh --source"
        "On one machine, with no root and no compiler: scripts/install.sh --wheels")
    debian_is_open || die "Debian's packages are not to be had: $closed." \
        "On Debian 12 or later, an administrator can run: apt-get install ${debian_packages[*]}" "${others[@]}"
    mapfile -t missing < <(missing_packages "${debian_packages[@]}")
    ((${#missing[@]} == 0)) || apt_install "${missing[@]}" || die "apt could not install ${missing[*]}." "${others[@]}"
    # Debian's modules are built for this interpreter, whichever one comes first on PATH.
    python=/usr/bin/python3
}

debian_install() {
    make_venv --system-site-packages
    expose_petsc4py
    expose_h5py
    # The compiled modules import only with the NumPy they were built for.
    "$python" -Ic 'from importlib.metadata import version
for name in ("numpy", "mpi4py"): print(f"{name}=={version(name)}")' >"$venv/constraints.txt"
    # With this, a later `pip install` by hand keeps to them too. Pip splits the value at spaces, hence a URL.
    "$python" -Ic 'import pathlib, sys
print("[install]\nconstraint =", pathlib.Path(sys.argv[1]).as_uri())' "$venv/constraints.txt" >"$venv/pip.conf"
    remove_shadowing numpy mpi4py petsc4py
    install_pdmpi --constraint "$venv/constraints.txt"
}

# Removes copies from the environment that would hide Debian's.
remove_shadowing() {
    local name
    for name; do
        if has_distribution "$name"; then pip uninstall --quiet --yes "$name"; fi
    done
}

# Debian looks for petsc4py through the link /usr/lib/petsc, which only the far larger -dev packages make.
expose_petsc4py() {
    local folder
    folder=$(printf '%s\n' /usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages | sort -V | tail -n 1)
    [[ -d $folder/petsc4py ]] || die "Debian's petsc4py is not under /usr/lib/petscdir." "Try scripts/install.sh --source."
    echo "$folder" >"$(site_packages)/debian-petsc4py.pth"
}

# Debian registers h5py under other names, so pip would take it for missing and hide it behind the serial wheel.
expose_h5py() {
    local version record
    version=$("$python" -Ic 'import h5py; print(h5py.__version__)')
    remove_shadowing h5py
    record=$(site_packages)/h5py-$version.dist-info
    mkdir -p "$record"
    printf 'Metadata-Version: 2.1\nName: h5py\nVersion: %s\n' "$version" >"$record/METADATA"
    printf '%s,,\n' "${record##*/}"/{METADATA,RECORD} >"$record/RECORD"
}

# On any route. Programs that the site already provides are left alone.
install_test_tools() {
    local tool missing=() status=0
    for tool in "${test_tools[@]}"; do
        PATH=$PATH:/usr/sbin has "${tool%:*}" || missing+=("${tool#*:}")
    done
    # For `srun --mpi=pmix`, Debian's SLURM opens libpmix.so, a link that only the -dev package has.
    if [[ " ${missing[*]} " == *" slurmd "* || -z $(missing_packages slurmd) ]]; then
        mapfile -t -O "${#missing[@]}" missing < <(missing_packages libpmix-dev)
    fi
    mapfile -t -O "${#missing[@]}" missing < <(missing_packages python3-petsc4py-complex) # to see it refused
    if [[ -z $(missing_packages openmpi-bin) ]]; then # tests count MPI's calls with a little C
        mapfile -t -O "${#missing[@]}" missing < <(missing_packages libopenmpi-dev gcc libc6-dev)
    fi
    ((${#missing[@]})) || return 0
    if ! can_use_apt; then
        say "Warning: some tests will fail without Debian's ${missing[*]}, which need apt and root"
        return
    fi
    apt_install "${missing[@]}" || status=$?
    disable_daemons "${missing[@]}"
    ((status == 0)) || die "apt could not install ${missing[*]}, which the tests need."
}

# Debian starts a daemon when it is installed, and at every boot. The tests start private ones instead.
disable_daemons() {
    local name
    for name; do
        case $name in munge | slurmctld | slurmd) ;; *) continue ;; esac
        if [[ -d /run/systemd/system ]]; then
            as_root systemctl disable --now --quiet "$name" || say "Warning: could not disable the service $name"
        elif [[ -x /etc/init.d/$name ]]; then
            as_root /usr/sbin/invoke-rc.d --quiet "$name" stop >/dev/null 2>&1 || true
            as_root /usr/sbin/update-rc.d "$name" disable || say "Warning: could not disable the service $name"
        fi
    done
}
