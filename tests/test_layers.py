"""Each layer imports only from those above it, and each heavy library stays in its own."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pdmpi
from support.launch import script

LAYERS = [
    "environment",
    "errors",
    "timing",
    "startup",
    "lattice",
    "schema",
    "model",
    "readers",
    "case",
    "examples",
    "geometry",
    "kernels",
    "parallel",
    "body",
    "exact",
    "forces",
    "stepping",
    "measure",
    "io",
    "results",
    "input_warnings",
    "simulation",
    "studies",
    "cluster",
    "plot",
    "cli",
    "__main__",
]
HOMES = {
    "llvmlite": "kernels/",
    "mpi4py": ("startup/", "parallel/"),
    "petsc4py": "stepping/solver/",
    "h5py": ("io/", "readers/"),
    "meshio": "readers/",
    "netCDF4": "readers/",
    "tifffile": "readers/",
    "matplotlib": "plot/",
    "typer": "cli/",
}
PACKAGE = Path(pdmpi.__file__).parent


def imports(layer):
    """(file, the parts of an imported name), wherever in the file the import stands."""
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        file = path.relative_to(PACKAGE).as_posix()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package).split(".")
                yield from ((file, [*module, alias.name]) for alias in node.names)


def test_every_part_of_the_package_is_a_layer():
    found = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert found == {*LAYERS, "__init__"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_upwards(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    if layer == "parallel":
        allowed -= {"geometry", "model", "kernels"}  # it knows no physics
    for file, (library, *rest) in imports(layer):
        assert library != "pdmpi" or rest[0] in allowed, f"{file} imports {rest[0]}"
        assert file.startswith(HOMES.get(library, "")), f"{file} imports {library}"


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checks alone, count too."""
    needs = {}
    for file, (library, *parts) in (found for layer in LAYERS for found in imports(layer)):
        if library == "pdmpi" and parts != ["__version__"]:
            stems = ("/".join(parts[:count]) for count in range(len(parts), 0, -1))
            files = (stem + ending for stem in stems for ending in (".py", "/__init__.py"))
            needs.setdefault(file, set()).add(next(name for name in files if (PACKAGE / name).exists()))
    assert "body/body.py" in list(TopologicalSorter(needs).static_order())


def test_no_code_reaches_into_the_private_members_of_another_object():
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for top in tree.body:
            # A class may know the insides of its own kind.
            own = {"self", "cls"} | ({"table", "other"} if getattr(top, "name", "") == "Table" else set())
            for node in ast.walk(top):
                if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                    is_named_tuples = node.attr in ("_replace", "_asdict", "_fields")
                    assert is_named_tuples or ast.unparse(node.value) in own, f"{path}: {ast.unparse(node)}"


def test_the_public_names_exist_and_load_late():
    assert all(getattr(pdmpi, name).__doc__ for name in pdmpi.__all__)
    loaded = script("import sys, pdmpi; pdmpi.Case; print(*sys.modules)").stdout.split()
    assert not {*HOMES, "scipy"} & set(loaded)
