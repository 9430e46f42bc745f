"""The `pdmpi` command. Each subcommand imports what it needs only when it runs."""

from ..environment import limit_threads


def main() -> None:
    limit_threads()
    from .app import app

    app(prog_name="pdmpi")
