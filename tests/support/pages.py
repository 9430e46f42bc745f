"""Follows a page of the manual as a reader would: python -m support.pages PAGE.md, in an empty folder.

A block that opens with a comment naming a file is saved under that name. Other `python` blocks are run in one
namespace, and `sh` blocks too unless they need the checkout. What is long or needs a cluster is `console`.
Other `toml` blocks are laid over a plain plate, which then takes a step.
"""

import re
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path

import pdmpi
from support.launch import ENVIRONMENT

_PLATE = {
    "domain": {"lower": [0, 0], "upper": [0.1, 0.04], "spacing": 1e-3, "horizon": 3e-3},
    "material": {"density": 2440, "youngs_modulus": 72e9, "fracture_energy": 3.8, "plane": "stress"},
    "time": {"end": 1e-5},
}

_COMMAND = re.compile(r"^(pdmpi|mpirun|mpiexec|python) ", re.MULTILINE)


def blocks(page):
    """(language, text)"""
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def is_run(language, text):
    return language in ("python", "toml") or (
        language == "sh" and _COMMAND.search(text) and "scripts/" not in text
    )


def step(tables):
    tables |= {name: table | tables.get(name, {}) for name, table in _PLATE.items()}
    if len(tables["domain"]["lower"]) == 3:
        del tables["material"]["plane"]
    with warnings.catch_warnings(action="ignore"), pdmpi.Simulation(pdmpi.Case(**tables)) as simulation:
        simulation.step()


def follow(page):
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if named := re.match(r"# ([\w-]+\.(?:toml|py|csv))\b", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "toml":
            step(tomllib.loads(text))
        elif language == "python":
            exec(text, names)
        elif is_run(language, text):
            environment = ENVIRONMENT | {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
            subprocess.run(["bash", "-exo", "pipefail", "-c", text], env=environment, check=True)


if __name__ == "__main__":
    sys.path.insert(0, "")
    follow(Path(sys.argv[1]))
