#!/usr/bin/env bash
# The scaling figures of docs/clusters.md, into out/scaling. Needs a quiet machine with two cores or more.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
source "$root/scripts/install/activate.sh"
mkdir -p "$root/out/scaling"
cd "$root/out/scaling"

cat >cube.toml <<'END'
# A million nodes, swollen so that bonds soften everywhere.
domain = { lower = [0, 0, 0], upper = [100, 100, 100], spacing = 1, horizon = 3 }
material = { density = 1, youngs_modulus = 1, fracture_energy = 1e-4 }
initial = { displacement = ["0.01 * x", "0.01 * y", "0.01 * z"] }
time = { end = 1, step = 1e-4 }
END

for kind in strong weak; do
    pdmpi scale "$kind" cube.toml --ranks 1,2 --steps 20 --repeats 9 --overwrite
done

echo "Peak bytes a rank with 27 million nodes. More ranks than cores do not change these."
pdmpi scale strong cube.toml --set 'domain.upper=[300, 300, 300]' --ranks 1,2,4,8 --steps 1 --repeats 1 \
    -o memory --overwrite >/dev/null
awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i } { print $at["ranks"], $at["peak_memory"] }' memory/scaling.csv
