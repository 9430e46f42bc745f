"""Starts real processes and real ranks, always with a time limit."""

import io
import os
import runpy
import subprocess
import sys
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache
from pathlib import Path

import psutil

# Tests share their kernels, and keep them out of the user's own cache.
os.environ["PDMPI_CACHE"] = str(Path(__file__).parents[2] / "build/kernels")
# A copy from before MPI starts in this process, whose own settings would mislead a new launcher.
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": str(Path(__file__).parents[1]),
    "OMPI_MCA_mpi_yield_when_idle": "1",  # other tests need the cores
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
}
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # hundreds of processes import the package
_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
if os.geteuid() == 0:
    ENVIRONMENT |= _AS_ROOT


@cache
def is_open_mpi():
    version = subprocess.run(
        ["mpiexec", "--version"], env=ENVIRONMENT, capture_output=True, text=True, timeout=60
    )
    return "Open" in version.stdout


def launcher(ranks):
    """The start of a command; nothing for ranks=None."""
    if ranks is None:
        return []
    return ["mpiexec", "-n", str(ranks), *["--oversubscribe", "--bind-to", "none"] * is_open_mpi()]


def kill(process):
    """kill -9 a process that a test started, with its ranks."""
    with suppress(psutil.NoSuchProcess):
        family = [*psutil.Process(process.pid).children(recursive=True), psutil.Process(process.pid)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()


@contextmanager
def started(command, env=None, **options):
    """A running process, which does not outlive the block."""
    process = subprocess.Popen(
        list(map(str, command)),
        env=ENVIRONMENT | (env or {}),
        **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        | options,
    )
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill(process)


def execute(command, status=0, seconds=200, **options):
    """Runs a command to its end, and requires an exit status (None: any)."""
    with started(command, **options) as process:
        out, err = process.communicate(timeout=seconds)
    assert status in (None, process.returncode), f"exit {process.returncode}\n{out}\n{err}"
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def with_own_mounts(shell, *arguments, env=None, **options):
    """Shell commands that may mount file systems, which no other process sees. Needs no root."""
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", shell, *arguments]
    return execute(command, env=_AS_ROOT | (env or {}), **options)


def pdmpi_command(*arguments, ranks=None):
    return [*launcher(ranks), sys.executable, "-m", "pdmpi", *arguments]


def cli(*arguments, ranks=None, **options):
    """`[mpiexec -n ranks] pdmpi arguments...`

    Make a run's reference on one rank first: each rank would otherwise compile the same kernels.
    """
    return execute(pdmpi_command(*arguments, ranks=ranks), **options)


def cli_here(*arguments, status=0, cwd="."):
    """As `cli`, but in this process, which saves a second. Not for commands that launch ranks."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    code, before, sys.argv = 0, sys.argv, ["pdmpi", *map(str, arguments)]
    try:
        with chdir(cwd), redirect_stdout(streams[0]), redirect_stderr(streams[1]):
            runpy.run_module("pdmpi", run_name="__main__")
    except SystemExit as end:
        code = end.code or 0
    finally:
        sys.argv = before
    out, err = (stream.buffer.getvalue().decode() for stream in streams)
    assert code == status, f"exit {code}\n{out}\n{err}"
    return subprocess.CompletedProcess(arguments, code, out, err)


def script(text, *arguments, ranks=None, **options):
    """A user's Python script."""
    return execute([*launcher(ranks), sys.executable, "-c", text, *arguments], **options)


def preloaded(name, folder):
    """The environment in which ranks load a C file of this folder before all else."""
    library = folder / f"{name}.so"
    execute(["mpicc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name(f"{name}.c")])
    return {"LD_PRELOAD": str(library)}
