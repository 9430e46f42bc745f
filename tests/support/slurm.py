"""A private one-node SLURM on loopback, with its own munge, ports and files."""

import getpass
import os
import socket
import time
from contextlib import ExitStack, contextmanager

from support.launch import ENVIRONMENT, execute, started

_CONFIGURATION = """
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=sched_interval=1,batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 State=UNKNOWN
PartitionName=main Nodes=localhost Default=YES State=UP
"""


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)


class Slurm:
    def __init__(self, folder):
        path = f"{ENVIRONMENT['PATH']}{os.pathsep}/usr/sbin"
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path}

    def __call__(self, *command, **options):
        return execute(command, env=self.environment, **options).stdout.strip()

    def finish(self, job):
        """Waits for a job, or all tasks of an array, and requires success."""
        wait_for(lambda: not self("squeue", "--noheader", "--jobs", job), f"job {job}", 200)
        records = self("scontrol", "--oneliner", "show", "job", job)
        assert all("JobState=COMPLETED" in record for record in records.splitlines()), records
        return records


@contextmanager
def private_slurm(folder):
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        ports = first.getsockname()[1], second.getsockname()[1]
    (folder / "slurm.conf").write_text(
        _CONFIGURATION.format(folder=folder, ports=ports, user=getpass.getuser())
    )
    (folder / "munge.key").write_bytes(os.urandom(64))
    (folder / "munge.key").chmod(0o600)
    for name in ("state", "spool"):
        (folder / name).mkdir()
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    munged = [
        "munged",
        "--foreground",
        "--force",
        *(f"--{o}={folder}/munge.{end}" for o, end in files.items()),
    ]
    slurm = Slurm(folder)
    with ExitStack() as daemons:
        for command in (munged, ["slurmctld", "-D"], ["slurmd", "-D", "-N", "localhost"]):
            log = daemons.enter_context((folder / f"{command[0]}.log").open("w"))
            daemons.enter_context(started(command, slurm.environment, stdout=log, stderr=log, cwd=folder))
            wait_for((folder / "munge.socket").exists, "munged")
        wait_for(lambda: slurm("sinfo", "--noheader", "--format=%t", status=None) == "idle", "an idle node")
        try:
            yield slurm
        finally:
            slurm("scancel", "--partition=main", status=None)
            wait_for(lambda: not slurm("squeue", "--noheader"), "the jobs to end")
