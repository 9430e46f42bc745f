from pathlib import Path

import pytest

from pdmpi.case import Case
from pdmpi.core.errors import CaseError

PLATE = Path(__file__).with_name("plate.toml")


@pytest.fixture(scope="session")
def plate_text():
    return PLATE.read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def plate():
    """A 2D case of 0.1 by 0.04 at spacing 2.5e-4, with the parameter stress = 2e6."""
    return Case.from_file(PLATE)


@pytest.fixture(scope="session")
def refusal():
    """Makes a call that must raise CaseError, and gives the message."""

    def message(call, /, *arguments, **named):
        with pytest.raises(CaseError) as caught:
            call(*arguments, **named)
        return str(caught.value)

    return message
