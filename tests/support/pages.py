"""Follows a page of the manual as a reader would: python -m support.pages PAGE.md, in an empty folder.

A block that opens with a comment naming a file is saved under that name. Other `python` blocks are run in one
namespace, and `sh` blocks too unless they need the checkout. What is long or needs a cluster is `console`.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

from support.launch import ENVIRONMENT

_COMMAND = re.compile(r"^(pdmpi|mpirun|mpiexec|python) ", re.MULTILINE)


def blocks(page):
    """(language, text)"""
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def is_run(language, text):
    return language == "python" or (language == "sh" and _COMMAND.search(text) and "scripts/" not in text)


def follow(page):
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if named := re.match(r"# ([\w-]+\.(?:toml|py))\b", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "toml":
            tomllib.loads(text)
        elif language == "python":
            exec(text, names)
        elif is_run(language, text):
            environment = ENVIRONMENT | {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
            subprocess.run(["bash", "-exo", "pipefail", "-c", text], env=environment, check=True)


if __name__ == "__main__":
    sys.path.insert(0, "")
    follow(Path(sys.argv[1]))
