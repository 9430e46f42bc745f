"""Each layer imports only from those above it, and each heavy library stays in its own."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pdmpi
from support.launch import script

LAYERS = [
    "environment",
    "errors",
    "timing",
    "lattice",
    "case",
    "examples",
    "geometry",
    "model",
    "kernels",
    "parallel",
    "body",
    "stepping",
    "io",
    "simulation",
    "studies",
    "cluster",
    "plot",
    "cli",
    "__main__",
]
HOMES = {
    "llvmlite": {"kernels"},
    "mpi4py": {"parallel"},
    "petsc4py": {"stepping"},
    "h5py": {"io"},
    "matplotlib": {"plot"},
    "typer": {"cli"},
}
PACKAGE = Path(pdmpi.__file__).parent


def imports(layer):
    """(file, the parts of an imported name), wherever in the file the import stands."""
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package).split(".")
                yield from ((path.name, [*module, alias.name]) for alias in node.names)


def test_every_part_of_the_package_is_a_layer():
    found = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert found == {*LAYERS, "__init__"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_upwards(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    if layer == "parallel":
        allowed -= {"geometry", "model", "kernels"}  # it knows no physics
    for file, (library, *rest) in imports(layer):
        assert library != "pdmpi" or rest[0] in allowed, f"{layer}/{file} imports {rest[0]}"
        assert layer in HOMES.get(library, {layer}), f"{layer}/{file} imports {library}"


def test_the_public_names_exist_and_load_late():
    assert all(getattr(pdmpi, name).__doc__ for name in pdmpi.__all__)
    loaded = script("import sys, pdmpi; pdmpi.Case; print(*sys.modules)").stdout.split()
    assert not {*HOMES, "scipy"} & set(loaded)
