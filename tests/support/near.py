"""`pytest.approx` passes anything under 1e-12, which strains and energies often are."""

import numpy as np
import pytest


def near(expected, rel=1e-6, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs)


def guarded(approx):
    """`approx`, but it refuses a value so small that its default slack would be over a thousandth of it."""

    def checked(expected, rel=None, abs=None, nan_ok=False):
        values = np.array(list(expected.values()) if isinstance(expected, dict) else expected)
        size = np.abs(values).max(initial=0) if values.dtype.kind in "fc" else 0
        assert abs is not None or not 0 < max(rel or 0, 1e-3) * size < 1e-12, f"{size:g} needs support.near"
        return approx(expected, rel, abs, nan_ok)

    return checked
