"""`pytest.approx` passes anything under 1e-12, which strains and energies often are."""

import pytest


def near(expected, rel=1e-6, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs)
