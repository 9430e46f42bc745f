"""The laws that a case can name. Each file here is one, and says so in its `MODEL`."""

from importlib import import_module
from pkgutil import iter_modules

from pdmpi.materials.law import Model

MODELS: dict[str, Model] = {
    model.name: model
    for model in (import_module(f"{__name__}.{file.name}").MODEL for file in iter_modules(__path__))
}
