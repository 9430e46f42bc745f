"""The physics modules that have been registered. See `pdmpi.Module`."""

from typing import Any

MODULES: list[Any] = []
