#!/usr/bin/env bash
# Runs a cracking case on an emulated 64-bit ARM processor, and compares it with this machine's run.
# Needs micromamba, and Debian's qemu-user-static and libc6-arm64-cross. Takes about ten minutes.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
source "$root/scripts/install/activate.sh"
arm=$root/build/aarch64
mkdir -p "$root/out/aarch64"
cd "$root/out/aarch64"

emulated() { qemu-aarch64-static -cpu neoverse-n1 -L /usr/aarch64-linux-gnu "$arm/bin/python" "$@"; }

[[ -x $arm/bin/python ]] || CONDA_SUBDIR=linux-aarch64 micromamba create --yes --quiet --prefix "$arm" --no-pyc \
    --channel conda-forge python=3.13 pip
emulated -m pip install --quiet --no-compile --only-binary :all: \
    h5py llvmlite mpi4py mpich numpy pillow psutil pydantic rich scipy tomli-w typer

pdmpi example crack-branching >case.toml
run=(run case.toml --overwrite --set domain.spacing=5e-4 --set domain.horizon=1.5e-3 --set output.snapshots=2)
pdmpi "${run[@]}" -o native
PYTHONPATH=$root PDMPI_CACHE=off emulated -m pdmpi "${run[@]}" -o emulated

python - <<'END'
import pdmpi

native, emulated = pdmpi.Results("native"), pdmpi.Results("emulated")
ours, theirs = emulated[-1]["displacement"], native[-1]["displacement"]
difference, cracked = abs(ours - theirs).max() / abs(theirs).max(), (emulated[-1]["damage"] > 0.3).sum()
print(f"{cracked} nodes are cracked. The displacements differ by {difference:.1e} of the largest.")
assert cracked and difference < 1e-6
END
