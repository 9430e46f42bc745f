"""Kernels are kept on disk, and nothing that happens to that folder changes a result."""

import json
import os
import shutil
import sys
from contextlib import ExitStack

import numpy as np
import pytest

import pdmpi
from pdmpi.compute.llvm import cache, jit
from pdmpi.compute.llvm.kernels import sweep
from pdmpi.compute.llvm.machine import load_function
from support.busy import BUSY
from support.cases import box, saved
from support.launch import cli, script, started, with_own_mounts

# One small kernel, whose power stands for a law's formula and whose factor for its constant.
# It prints its result, and what it compiled.
SCALE = """
import sys, numpy as np
from pdmpi.compute.llvm.jit import Kernel
from pdmpi.compute.llvm.machine import kernel_counts
from pdmpi.compute.llvm.pack import Lanes, Pack
def write(code, values):
    lanes = Lanes(code, 8)
    power = Pack(lanes, code.load(lanes.kind, values)) ** int([*sys.argv, 1][2])
    code.store((power * float(sys.argv[1])).vector, values)
Kernel(write, 1)(values := np.full(8, 2.0))
print(values[0], kernel_counts["compiled"])
"""
SLOWLY = """
import time, pdmpi.compute.llvm.machine as machine
machine._compile = lambda source, real=machine._compile: time.sleep(2) or real(source)
"""
COMPILED, KEPT = ["6.0", "1"], ["6.0", "0"]


def scale(folder, factor=3, power=1, **settings):
    return script(SCALE, factor, power, env={"PDMPI_CACHE": str(folder)} | settings).stdout.split()


@pytest.mark.slow
def test_a_second_start_compiles_nothing_on_any_ranks_or_grid(tmp_path):
    def kernels(counts, ranks=None):
        case_file, settings = saved(box(counts), tmp_path), {"PDMPI_CACHE": str(tmp_path / "cache")}
        cli("run", case_file, "-o", tmp_path / "out", "--overwrite", ranks=ranks, env=settings)
        return json.loads((tmp_path / "out/summary.json").read_text())["kernels"]

    first = kernels((20, 12))
    assert first["compiled"] > 0 == first["cached"]
    assert kernels((40, 18), ranks=2) == {"compiled": 0, "cached": first["compiled"]}


@pytest.mark.slow
def test_an_edited_formula_or_another_processor_gets_its_own_entry(tmp_path):
    assert [scale(tmp_path), scale(tmp_path, 4), scale(tmp_path, 4, 2)] == [
        COMPILED,
        ["8.0", "0"],
        ["16.0", "1"],
    ]
    assert [scale(tmp_path, PDMPI_CPU="generic"), scale(tmp_path)] == [COMPILED, KEPT]


def test_another_llvm_does_too(tmp_path):
    scale(tmp_path)
    later = "import llvmlite.binding as llvm; llvm.llvm_version_info = (99, 0, 0)\n" + SCALE
    assert script(later, 3, env={"PDMPI_CACHE": str(tmp_path)}).stdout.split() == COMPILED


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("name", ["specimen", "pmb", "lps", "quasi-brittle", "quenched"])
def test_other_constants_loads_and_seeds_need_no_other_kernel(name, large, monkeypatch):
    sources = set()
    monkeypatch.setattr(sweep, "FEW_BONDS", 0 if large else sweep.FEW_BONDS)
    monkeypatch.setattr(jit, "load_function", lambda text, n: sources.add(text) or load_function(text, n))

    def count_after(seed):
        a, b, c, d = np.random.default_rng(seed).uniform(0.9, 1.1, 4).tolist()
        changes = {"material.youngs_modulus": a, "material.density": b, "load": {"body_force": [0, c * 1e-3]}}
        changes["material.fracture_energy"] = f"1e-5 * weibull(8, 0.2, {seed})"
        if ratio := BUSY[name].material.poisson_ratio:
            changes["material.poisson_ratio"] = ratio * d
        simulation = pdmpi.Simulation(BUSY[name].replace(changes))
        simulation.step()
        simulation.measure()
        return len(sources)

    assert count_after(1) == count_after(2) == count_after(3) > 0


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setenv("PDMPI_CACHE", str(tmp_path))
    with cache.KernelCache() as opened:
        opened.put("0001", b"one")
        opened.put("0002", b"two")
        assert opened.get("0001") == b"one"
        yield opened


HARMS = {
    "emptied": lambda entry: entry.write_bytes(b""),
    "cut short": lambda entry: entry.write_bytes(entry.read_bytes()[:-1]),
    "changed": lambda entry: entry.write_bytes(entry.read_bytes()[:-1] + b"?"),
    "swapped": lambda entry: shutil.copy(entry.with_stem("0002"), entry),
    "open to others": lambda entry: entry.chmod(0o606),
    "a pipe": lambda entry: (entry.unlink(), os.mkfifo(entry, 0o600)),
    "a link": lambda entry: entry.symlink_to(entry.rename(entry.with_stem("moved"))),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_entry_is_passed_over_and_replaced(harm, kept, tmp_path):
    HARMS[harm](tmp_path / "0001.kernel")
    assert kept.get("0001") is None
    kept.put("0001", b"one")
    assert kept.get("0001") == b"one"


@pytest.mark.parametrize("mode", [0o770, 0o707, 0o1777])
def test_a_folder_that_others_can_write_to_is_not_used(mode, kept, tmp_path):
    tmp_path.chmod(mode)
    with cache.KernelCache() as opened:
        opened.put("0003", b"three")
        assert opened.get("0001") is None and not (tmp_path / "0003.kernel").exists()


def test_nor_is_one_that_another_user_owns(kept, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    with cache.KernelCache() as opened:
        assert opened.get("0001") is None


def test_the_longest_unused_entries_make_room(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST", 100_000)
    (tmp_path / "notes.txt").write_text("not an entry")
    for number in range(3, 160):
        os.utime(tmp_path / "0001.kernel", (0, 0))
        assert kept.get("0001") == b"one"  # which makes it the most recent again
        kept.put(f"{number:04x}", bytes(5000))
        os.utime(tmp_path / f"{number:04x}.kernel", (number, number))
    assert sum(entry.stat().st_size for entry in tmp_path.iterdir()) < 100_000 + 16 * 5100
    assert kept.get("009f") and not kept.get("0003") and (tmp_path / "notes.txt").exists()


@pytest.mark.slow
def test_of_many_that_start_at_once_one_compiles(tmp_path):
    command, settings = [sys.executable, "-c", SLOWLY + SCALE, 3], {"PDMPI_CACHE": str(tmp_path / "new")}
    with ExitStack() as stack:
        writers = [stack.enter_context(started(command, env=settings)) for _ in range(6)]
        printed = sorted(writer.communicate(timeout=100)[0].split() for writer in writers)
    assert printed == [KEPT] * 5 + [COMPILED] and len(list((tmp_path / "new").glob("*.kernel"))) == 1


def test_a_home_that_is_read_only_or_missing_only_costs_time(tmp_path):
    run = 'env -u PDMPI_CACHE -u XDG_CACHE_HOME "$1" -c "$2" 3'
    shell = f'mount -t tmpfs -o ro tmpfs "$0" && HOME=$0 {run} && HOME=/dev/null/home {run}'
    done = with_own_mounts(shell, tmp_path, sys.executable, SCALE)
    assert done.stdout.split() == 2 * COMPILED and not done.stderr
