"""A test that cannot run fails, and a failure on one rank ends them all."""

import sys

import pytest

import support.launch  # noqa: F401  It must see the environment before MPI starts.
from pdmpi.core.environment import launched_ranks, limit_threads

limit_threads()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped:
        report.outcome, report.longrepr = "failed", f"Tests may not be skipped: {report.longrepr}"
    if report.failed and launched_ranks() > 1:
        from mpi4py import MPI

        print(
            f"\nFAILED on rank {MPI.COMM_WORLD.rank}: {report.nodeid}\n{report.longreprtext}",
            file=sys.__stderr__,
        )
        sys.__stderr__.flush()
        MPI.COMM_WORLD.Abort(1)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if report.skipped:
        report.outcome, report.longrepr = "failed", f"Tests may not be skipped: {report.longrepr}"
    return report
