#!/usr/bin/env bash
# Runs a command beside a one-node Slurm, and stops that afterwards. `make test-slurm` calls it as root, in network
# and process namespaces of its own, so the daemons listen on a loopback that nothing else can reach and cannot outlive it.
set -euo pipefail
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, glibc tells Slurm that there is no IPv4
home=$(mktemp -d)
trap 'rm -rf "$home"' EXIT
chmod 755 "$home"
mkdir "$home/state" "$home/spool"
host=$(hostname -s)
export SLURM_CONF=$home/slurm.conf

cat > "$SLURM_CONF" << END
ClusterName=gpseq
SlurmctldHost=$host(127.0.0.1)
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=32000
PartitionName=main Nodes=$host Default=YES State=UP
SlurmUser=root
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/controller.pid
SlurmdPidFile=$home/node.pid
MailProg=/bin/true
# No control groups, and more processors than the machine may have.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
# Start and end jobs without delay.
SchedulerParameters=batch_sched_delay=0
KillWait=10
END

mungekey --create --keyfile "$home/munge.key"
munged --force --key-file "$home/munge.key" --socket "$home/munge.socket" --pid-file "$home/munge.pid" \
  --log-file "$home/munge.log" --seed-file "$home/munge.seed"
slurmctld -c -L "$home/controller.log"
slurmd -L "$home/node.log"
timeout 60 sh -c 'until srun true 2> /dev/null; do sleep 1; done' || { cat "$home"/*.log; exit 1; }
"$@"
