#!/bin/bash
# A one-node Slurm for trying `atmos submit`. It needs root, and Debian's slurm-wlm and iproute2.
#
#   cluster.sh start DIR           starts it, with its configuration, key and state in the new DIR
#   cluster.sh exec DIR COMMAND... runs a command that can reach it
#   cluster.sh stop DIR            cancels its jobs, and ends its daemons
#
# The daemons and jobs live in a network namespace that has only a loopback interface, because
# srun and MPI listen on every address that they find. The machine's own Slurm is left alone.
set -euo pipefail

usage() {
    sed -n '4,6s/^# *//p' "$0" >&2
    exit 2
}

configuration() {
    cat <<END
ClusterName=atmos
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=3600
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4
PartitionName=debug Nodes=ALL Default=YES MaxTime=1:00:00 State=UP
END
}

# Prints the daemon's process ID, if that process is still one of this cluster's.
process_of() {
    local id
    id=$(cat "$folder/$1.pid" 2>/dev/null) || return 1
    grep -qzxF "SLURM_CONF=$SLURM_CONF" "/proc/$id/environ" 2>/dev/null && echo "$id"
}

inside() {
    local id
    id=$(process_of munged) || { echo "No cluster is running in $folder." >&2; return 1; }
    nsenter --net --target "$id" -- "$@"
}

wait_until() {
    for _ in $(seq 200); do
        "$@" && return
        sleep 0.2
    done
    return 1
}

node_is_idle() { [[ $(inside sinfo --noheader --format=%t) == idle ]]; }
queue_is_empty() { [[ -z $(inside squeue --noheader) ]]; }
has_ended() { ! process_of "$1" >/dev/null; }

start() {
    mkdir --mode=755 "$folder" "$folder/state" "$folder/spool"
    trap 'tail "$folder"/*.log >&2; stop' EXIT
    configuration >"$SLURM_CONF"
    mungekey --create --keyfile="$folder/munge.key"
    # The C library resolves no IPv4 address while 127.0.0.1 is the only one, hence the second.
    unshare --net sh -c 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && exec "$@"' sh \
        munged --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
        --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" \
        --seed-file="$folder/munged.seed"
    inside slurmctld
    inside slurmd
    wait_until node_is_idle
    trap - EXIT
}

stop() {
    local daemon id
    if process_of slurmctld >/dev/null; then
        inside scancel --partition=debug || true
        wait_until queue_is_empty || true
    fi
    for daemon in slurmd slurmctld munged; do
        if id=$(process_of "$daemon"); then
            kill "$id"
            wait_until has_ended "$daemon" || kill -KILL "$id"
        fi
    done
}

[[ $# -ge 2 ]] || usage
action=$1
folder=$(realpath --canonicalize-missing -- "$2")
shift 2
if [[ ! $folder =~ ^[A-Za-z0-9_./-]{1,80}$ ]]; then
    echo "Slurm's configuration needs a short DIR of letters, digits and _./- only." >&2
    exit 2
fi
export SLURM_CONF=$folder/slurm.conf PATH=$PATH:/usr/sbin
case $action in
    start | stop) "$action" ;;
    exec) inside "$@" ;;
    *) usage ;;
esac
