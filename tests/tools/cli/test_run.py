"""What `pdmpi run` and `pdmpi example` print."""

import os
import pty
from contextlib import suppress

import pytest

import pdmpi
from pdmpi import examples
from support.cases import box, saved
from support.launch import cli, cli_here, pdmpi_command, started


@pytest.mark.slow
def test_a_log_gets_plain_lines_and_the_table_of_phases(tmp_path):
    log = cli(
        "run", saved(box(), tmp_path, "my plate.toml"), "--set", "time.step=0.02", cwd=tmp_path, ranks=2
    ).stdout
    assert "\x1b" not in log and "\r" not in log
    assert log.count("step 25 of 50") == 1 and "left" in log
    assert all(
        log.count(f"\n{phase} ") == 1 for phase in ("setup", "stepping", "  force", "  halo", "output")
    )
    assert pdmpi.Results(tmp_path / "my plate").summary["ranks"] == 2


@pytest.mark.slow
def test_a_terminal_gets_a_bar(tmp_path):
    ours, theirs = pty.openpty()
    command, shown = pdmpi_command("run", saved(box(), tmp_path), "-o", tmp_path / "out"), b""
    with started(command, stdout=theirs, env={"TERM": "xterm", "COLUMNS": "120"}) as process:
        os.close(theirs)
        with suppress(OSError):  # the end of a terminal's output
            while chunk := os.read(ours, 4096):
                shown += chunk
        assert process.wait(60) == 0
    os.close(ours)
    assert "━" in shown.decode() and "left" in shown.decode()


def test_examples_are_listed_and_printed():
    listing = cli_here("example").stdout
    assert [line.split()[0] for line in listing.splitlines()] == examples.names()
    assert pdmpi.Case.from_text(cli_here("example", "crack-branching").stdout).domain.counts == (400, 160)
    assert "crack-branching" in cli_here("example", "glass", status=2).stderr
