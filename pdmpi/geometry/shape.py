"""From a case's `domain.body` to a shape."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pdmpi.case import BodyFile, Case, Domain
from pdmpi.errors import CaseError
from pdmpi.geometry.image import read_image
from pdmpi.geometry.implicit import Bounded, Sampled
from pdmpi.geometry.mesh import Mesh
from pdmpi.geometry.protocols import TOLERANCE, Shape
from pdmpi.geometry.stl import read_stl
from pdmpi.geometry.voxels import Voxels


def make_shape(case: Case) -> Shape | None:
    """The body within the case's box, or None if it fills the box."""
    domain, body = case.domain, case.domain.body
    if body is None:
        return None
    if isinstance(body, np.ndarray):
        return _voxels(body, domain)
    if isinstance(body, BodyFile):
        try:
            return _from_file(body, domain)
        except OSError as error:
            raise CaseError(
                f"domain.body: cannot read {body.file} ({error.strerror}). "
                "Check the path, and that every rank can see it."
            ) from error
    formula = case.region(body, "domain.body")
    return (Bounded if formula.is_expression else Sampled)(formula, domain.spacing)


def _from_file(body: BodyFile, domain: Domain) -> Shape:
    path = Path(body.file)
    match path.suffix.lower():
        case ".stl":
            return _mesh(body, domain)
        case ".npy":
            return _voxels(_map_array(path), domain, body.invert)
        case _:
            return _voxels(read_image(path, body.invert), domain)


def _map_array(path: Path) -> NDArray:
    try:
        return np.asarray(np.lib.format.open_memmap(path, mode="r"))
    except ValueError as error:
        raise CaseError(
            f"domain.body: {path} does not hold a plain array ({error}). "
            "Write an array of numbers or booleans with numpy.save."
        ) from error


def _voxels(values: NDArray, domain: Domain, invert: bool = False) -> Voxels:
    if values.ndim not in (2, domain.dimension) or values.size == 0 or values.dtype.kind not in "biuf":
        shape = "(ny, nx)" if domain.dimension == 2 else "(nz, ny, nx) or (ny, nx)"
        raise CaseError(
            f"domain.body: the voxels have shape {values.shape} and type {values.dtype}. "
            f"Give numbers or booleans shaped {shape}."
        )
    layers = values[None] if values.ndim < domain.dimension else values
    return Voxels(layers, np.array(domain.lower), np.array(domain.upper), TOLERANCE * domain.spacing, invert)


def _mesh(body: BodyFile, domain: Domain) -> Mesh:
    triangles = read_stl(Path(body.file)) * body.scale
    # STL holds seven digits, so a face that is meant to pass through nodes misses them by this much.
    tolerance = max(TOLERANCE * domain.spacing, 5e-7 * np.abs(triangles).max())
    if body.offset is not None:
        triangles += (*body.offset, 0.0)[:3]
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    lower, upper = (np.array((*corner, 0.0)[:3]) for corner in (domain.lower, domain.upper))
    if (low > upper + tolerance).any() or (high < lower - tolerance).any():
        span = " to ".join("(" + ", ".join(f"{x:.6g}" for x in corner) + ")" for corner in (low, high))
        box = "the box" if domain.dimension == 3 else "the box in the plane z = 0"
        raise CaseError(
            f"domain.body: the surface in {body.file} spans {span} and misses {box}. "
            "Set `scale` (0.001 turns millimetres into metres) and `offset` to bring it there."
        )
    if domain.dimension == 2:
        # Drawings are often extruded from z = 0. Cut just inside such a face, so that it is not the section.
        triangles[..., 2] -= np.clip(0, low[2] + 4 * tolerance, high[2] - 4 * tolerance)
    return Mesh(triangles, tolerance, body.invert)
