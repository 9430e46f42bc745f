# What the three routes share: messages, the virtual environment and pip. Sourced by install.sh.

say() { printf '==> %s\n' "$*" >&2; }

has() { command -v "$1" >/dev/null; }

# The first argument is the cause, and the others are lines of advice.
die() {
    printf 'install.sh: %s\n' "$1" >&2
    shift
    (($# == 0)) || printf '  %s\n' "$@" >&2
    exit 1
}

is_recent_python() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

find_python() {
    local candidates=(python3 python3.{14,13,12,11} /usr/bin/python3)
    [[ -z ${PYTHON:-} ]] || candidates=("$PYTHON")
    for python in "${candidates[@]}"; do
        if is_recent_python "$python"; then
            # The base interpreter: the one on PATH may belong to the environment that is about to be replaced.
            python=$("$python" -c 'import sys; print(sys._base_executable)')
            return
        fi
    done
    die "no Python 3.11 or later was found (tried: ${candidates[*]})." \
        "Load a Python module, or name the interpreter in PYTHON."
}

pip() { "$venv/bin/python" -m pip --disable-pip-version-check --no-input "$@"; }

pip_install() { pip install --quiet "$@"; }

# Whether the environment itself, as opposed to the system, holds this distribution.
has_distribution() { [[ -n $(find "$(site_packages)" -maxdepth 1 -name "$1-[0-9]*-info") ]]; }

site_packages() { "$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }

# Arguments go to pip. A route may add to `extras` first.
install_pdmpi() {
    local IFS=,
    say "Installing pdmpi and its Python dependencies"
    (cd "$root" && pip_install "$@" --editable ".${extras[*]:+[${extras[*]}]}") ||
        die "pip could not install pdmpi's dependencies." \
            "It needs to reach a package index: on a cluster, run this on a login node."
}

# The marker names the route and the place of an environment that this script made, and may therefore replace.
marker() { printf '%s\n' "$route" "$venv"; }

marked_route() { head -n 1 "$venv/pdmpi-route" 2>/dev/null || true; }

sees_system_packages() { grep -qs '^include-system-site-packages = true' "$venv/pyvenv.cfg"; }

# Scripts hold the absolute path of their interpreter, so they break when the folder moves.
venv_works() { [[ $("$venv/bin/pip" --version 2>/dev/null) == *"$venv/"* ]]; }

# In an order that leaves it marked and plainly broken, should this too be interrupted.
empty_venv() {
    say "Replacing $venv: it is unfinished, was moved, or comes from another route"
    rm -f "$venv/bin/pip" "$venv/pdmpi-receipt"
    marker >"$venv/pdmpi-route"
    find "$venv" -mindepth 1 -maxdepth 1 ! -name pdmpi-route -exec rm -rf {} +
}

# Keeps a sound environment of the same route, and otherwise makes a new one. Arguments go to `python -m venv`.
make_venv() {
    if [[ -f $venv/pdmpi-route ]]; then
        [[ $(<"$venv/pdmpi-route") == "$(marker)" ]] && venv_works && return
        empty_venv
    elif venv_works; then
        [[ $route == debian ]] && sees_system_packages && grep -qx 'home = /usr/bin' "$venv/pyvenv.cfg" && return
        die "$venv is an environment that this script did not make." "Remove it, or choose another folder with --venv."
    elif [[ $venv == "$root/.venv" && -f $venv/pyvenv.cfg ]]; then
        empty_venv
    elif [[ -n $(ls -A "$venv") ]]; then
        die "$venv is not empty, and this script did not make it." "Remove it, or choose another folder with --venv."
    fi
    say "Making $venv (route: $route)"
    marker >"$venv/pdmpi-route"
    "$python" -m venv "$@" "$venv" ||
        die "$python could not make a virtual environment." "On Debian it needs the package python3-venv."
}
