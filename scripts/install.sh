#!/usr/bin/env bash
# Leaves a working environment in .venv/, with .venv/bin/pdmpi. See docs/install.md.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
source "$root/scripts/install/common.sh"
source "$root/scripts/install/debian.sh"
source "$root/scripts/install/source.sh"
source "$root/scripts/install/wheels.sh"

usage() {
    cat <<'END'
Usage: scripts/install.sh [--debian | --source | --wheels] [--test] [--no-petsc] [--venv DIR]

  --debian     Debian's Open MPI, parallel HDF5 and PETSc; needs root or sudo unless they are installed
  --source     compile against the site's MPI and parallel HDF5; needs no root
  --wheels     ready-made packages with their own MPI; one machine, serial HDF5, no PETSc
  --test       also install what the tests need
  --no-petsc   leave PETSc out of the source route; only implicit and static runs need it
  --venv DIR   where the environment goes (default: $PDMPI_VENV, or .venv in the checkout)

With no route named, an environment keeps the one it has. A new one takes --debian where that
is open, and --source elsewhere.
END
}

parse_arguments() {
    route='' petsc=true tests=false venv=${PDMPI_VENV:-$root/.venv}
    while (($#)); do
        case $1 in
            --debian | --source | --wheels)
                [[ -z $route || $route == "${1#--}" ]] || die "--$route and $1 are two routes: choose one."
                route=${1#--}
                ;;
            --test) tests=true ;;
            --no-petsc) petsc=false ;;
            --venv) venv=${2:-}; (($# == 1)) || shift ;;
            --venv=*) venv=${1#*=} ;;
            -h | --help) usage && exit ;;
            *) die "unknown option: $1" "scripts/install.sh --help lists the options." ;;
        esac
        shift
    done
    [[ -n $venv && $venv != -* ]] || die "--venv needs a folder."
}

# Two scripts started together take turns. Some cluster file systems have no locks, which is no reason to stop.
lock_venv() {
    mkdir -p "$venv" || die "cannot make the folder $venv." "Choose another with --venv."
    venv=$(cd "$venv" && pwd -P)
    exec 9<"$venv"
    flock 9 2>/dev/null || true
}

choose_route() {
    [[ -z $route ]] || return 0
    [[ ! -f $venv/pdmpi-no-petsc ]] || petsc=false
    route=$(marked_route)
    case $route in debian | source | wheels) return ;; esac
    if debian_is_open; then
        route=debian
    else
        say "Debian's packages are not to be had ($closed), so building from source"
        route=source
    fi
}

# Everything that decides what an installation holds, apart from --test.
recipe() {
    { marker && echo "$root $petsc" && cat "$root"/{pyproject.toml,scripts/install.sh,scripts/install/*.*}; } | cksum
}

# The receipt is written last: the recipe, whether with --test, and then the packages, which must all still be there.
write_receipt() {
    { recipe && echo "$tests" && find "$(site_packages)" -maxdepth 1 -name '*-info'; } >"$venv/pdmpi-receipt.new"
    mv "$venv/pdmpi-receipt.new" "$venv/pdmpi-receipt"
}

is_installed() {
    local made_from with_tests package
    [[ -f $venv/pdmpi-receipt && -x $venv/bin/pdmpi ]] && "$venv/bin/python" -c '' 2>/dev/null || return 1
    {
        read -r made_from && read -r with_tests && [[ $made_from == "$(recipe)" ]] || return 1
        $with_tests || ! $tests || return 1
        while IFS= read -r package; do [[ -e $package ]] || return 1; done
    } <"$venv/pdmpi-receipt"
}

main() {
    parse_arguments "$@"
    # These would send packages somewhere else than the environment.
    unset PYTHONHOME PIP_USER PIP_TARGET PIP_PREFIX
    lock_venv
    choose_route
    "${route}_prepare"
    if $tests; then install_test_tools; fi
    if ! is_installed; then
        extras=()
        if $tests; then extras+=(test); fi
        "${route}_install"
        "$venv/bin/python" "$root/scripts/install/verify.py" "$route" "$petsc" ||
            die "the installed packages do not work together." "docs/install.md lists the usual causes."
        if $petsc; then rm -f "$venv/pdmpi-no-petsc"; else touch "$venv/pdmpi-no-petsc"; fi
        write_receipt
    fi
    say "Ready: $venv/bin/pdmpi"
}

main "$@"
