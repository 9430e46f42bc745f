"""pdmpi example"""

import sys
from typing import Annotated

import typer

from pdmpi import examples


def example(name: Annotated[str | None, typer.Argument(help="Leave it out for the list.")] = None) -> None:
    """List the packaged cases, or print one: pdmpi example crack-branching > glass.toml"""
    if name:
        sys.stdout.buffer.write(examples.text(name).encode())  # a case file is UTF-8 in any locale
        return
    width = max(map(len, examples.names()))
    for known in examples.names():
        print(f"{known:<{width}}  {examples.text(known).splitlines()[0].removeprefix('# ')}")
