#!/usr/bin/env bash
# Runs a command under Open MPI on two make-believe hosts, which share only the disk and a network cable.
# They live in namespaces of their own, so it needs no root, and nothing listens on the real network.
#
# Usage: scripts/two_hosts.sh [--delay MILLISECONDS] RANKS_A_HOST COMMAND...
set -euo pipefail
self=$(realpath "${BASH_SOURCE[0]}")
PATH=$PATH:/usr/sbin:/sbin

case $1 in
    --on) # what mpirun calls in place of ssh: HOST SHELL_WORDS...
        [[ $2 == east ]] && enter=() || enter=(nsenter --net="/proc/$WEST/ns/net")
        exec "${enter[@]}" unshare --uts --ipc --mount sh -c \
            'hostname "$0" && mount -t tmpfs none /dev/shm && eval "$1"' "$2" "${*:3}"
        ;;
    --inside) shift ;;
    *) exec unshare --map-root-user --net "$self" --inside "$@" ;;
esac

delay=''
[[ $1 == --delay ]] && delay=$2 && shift 2
unshare --net sleep infinity &
export WEST=$!
scratch=$(mktemp -d)
trap 'kill $(jobs -p); rm -rf "$scratch"' EXIT
while [[ $(readlink /proc/$WEST/ns/net) == $(readlink /proc/$$/ns/net) ]]; do sleep 0.01; done

if [[ $delay ]]; then
    python3 "${self%/*}/delay_line.py" "$delay" east west &
    until ip link show west &>/dev/null; do sleep 0.01; done
else
    ip link add name east type veth peer name west
fi
ip link set west netns $WEST
connect='ip link set lo up && ip address add 10.0.0.$1/24 dev $0 && ip link set $0 mtu 9000 up'
sh -c "$connect" east 1
nsenter --net=/proc/$WEST/ns/net sh -c "$connect" west 2

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_plm_rsh_agent="$self --on" OMPI_MCA_orte_tmpdir_base=$scratch
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader,tcp
export OMPI_MCA_btl_tcp_if_include=10.0.0.0/24 OMPI_MCA_oob_tcp_if_include=10.0.0.0/24
printf -v words '%q ' mpirun --host "east:$1,west:$1" --bind-to none -n $((2 * $1)) "${@:2}"
"$self" --on east "exec $words"
