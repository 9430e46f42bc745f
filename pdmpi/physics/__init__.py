"""What acts on the body. Each folder here is a module, and says so in its `MODULE`."""

from importlib import import_module
from pkgutil import iter_modules

from .module import Module as Module
from .module import register as register

_FOLDERS = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__) if found.ispkg]
for _folder in sorted(_FOLDERS, key=lambda folder: folder.MODULE.order):
    register(_folder.MODULE)
