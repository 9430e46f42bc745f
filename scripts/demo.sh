#!/usr/bin/env bash
# Installs what is missing, runs a branching crack in glass on 2 ranks, and says where the picture is.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
if (($#)); then
    echo "Usage: scripts/demo.sh (no options; scripts/install.sh --help lists the ways to install)" >&2
    exit 2
fi
"$root/scripts/install.sh"
source "$root/scripts/install/activate.sh"
choose_launcher 2

cd "$root"
mkdir -p out
pdmpi example crack-branching >out/crack-branching.toml
"${launcher[@]}" pdmpi run out/crack-branching.toml -o out/demo --overwrite
pdmpi plot out/demo

picture=$root/out/demo/plots/damage.png
[[ -s $picture ]] || { echo "demo.sh: pdmpi plot did not write $picture" >&2 && exit 1; }
echo "The picture of the crack is $picture"
