"""The body's surface, as cell faces, and how a force on a face passes to the nodes under it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..case import Formula
from ..geometry import Shape
from ..lattice import CHUNK, Lattice
from ..model import Stencil
from .nodes import Nodes, holds


class Surface(NamedTuple):
    """One entry for each pair of a loaded face and an owned node under it."""

    places: np.ndarray  # the node, in a field
    points: np.ndarray  # (d, n), on the surface
    normal: np.ndarray  # (d, n): the force density on the node from a unit pull along the face's normal
    area: np.ndarray  # likewise from a unit traction on the true, perhaps slanted, surface


def find_surface(nodes: Nodes, side: str | None, region: Formula) -> Surface:
    """The part of the surface that lies on a side of the box (None: anywhere) and in a region."""
    directions = product(range(nodes.lattice.dimension), (-1, 1))
    if side:
        directions = product(["xyz".index(side[0])], [1 if side.endswith("max") else -1])
    parts = [_facing(nodes, axis, sign, bool(side), region) for axis, sign in directions]
    return Surface(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def _facing(nodes: Nodes, axis: int, sign: int, on_box: bool, region: Formula) -> Surface:
    lattice, owned, shape = nodes.lattice, nodes.layout.owned, nodes.plan.shape
    profile = _depth_profile(nodes.plan.law.stencil)
    outward = sign * np.eye(lattice.dimension, dtype=np.int64)[:, [axis]]
    low, high = owned.lower[axis] - len(profile), owned.upper[axis] + len(profile)
    outer = owned.spanning(axis, low + sign, high + sign)
    searched = owned.spanning(axis, low, high)
    exposed = nodes.material(searched) & ~nodes.material(outer)
    faces = np.array(np.nonzero(exposed)[::-1]) + np.array(searched.lower)[:, None]
    flat = ~lattice.box.holds(faces + outward)
    if on_box:
        faces, flat = faces[:, flat], flat[flat]
    points = lattice.points(faces + outward / 2)
    if shape:
        points[:, ~flat] = _crossing(shape, lattice.points(faces[:, ~flat]), outward * lattice.spacing)
    chosen = holds(region, points)
    faces, flat, points = faces[:, chosen], flat[chosen], points[:, chosen]
    # A staircase's faces, each weighted by the true normal's part along its own, add up to the true area.
    slant = np.ones(len(flat))
    if shape:
        slant[~flat] = abs(_normals(shape, lattice, points[:, ~flat])[axis])
    under = np.array([faces - depth * outward for depth in range(len(profile))])
    shares = np.cumprod([nodes.material_at(layer) for layer in under], axis=0) * profile[:, None]
    shares /= sum(shares) * lattice.spacing
    depth, face = np.nonzero((shares > 0) & [owned.holds(layer) for layer in under])
    share = shares[depth, face]
    return Surface(
        nodes.layout.flat(under[depth, :, face].T), points[:, face], outward * share, slant[face] * share
    )


def _depth_profile(stencil: Stencil) -> np.ndarray:
    """What each layer under a face would get from the missing material, were it uniformly strained.

    Loaded so, a surface is neither soft nor torn off, however fine the grid.
    """
    pull = stencil.weights * (stencil.xi[0] / stencil.lengths) ** 3
    return np.array([pull[stencil.offsets[0] > depth].sum() for depth in range(stencil.reach)])


def _crossing(shape: Shape, inside: np.ndarray, stride: np.ndarray) -> np.ndarray:
    """Where the surface lies between points inside and those one stride on, by bisection."""
    for halving in range(1, 16):
        trial = inside + stride / 2**halving
        inside = np.where(shape.contains(trial), trial, inside) if inside.size else inside
    return inside


def _normals(shape: Shape, lattice: Lattice, points: np.ndarray) -> np.ndarray:
    """Unit normals, up to sign, from where the material lies on a small sphere round each point."""
    d, count = lattice.dimension, 128 * (lattice.dimension - 1)
    turns = (np.arange(count) + 0.5) / count
    if d == 2:
        directions = np.array([np.cos(np.pi * turns), np.sin(np.pi * turns)])
    else:
        angles, ring = np.arange(count) * np.pi * (3 - 5**0.5), np.sqrt(1 - turns**2)
        directions = np.array([ring * np.cos(angles), ring * np.sin(angles), turns])
    radius = max(lattice.spacing / 4, 2.5 * shape.grain)  # wide enough to see past an image's own staircase
    lowest, highest = lattice.points(np.array([[-0.499] * d, np.array(lattice.counts) - 0.501]).T).T
    normals = np.zeros_like(points)
    for start in range(0, points.shape[1], CHUNK // count):
        part = slice(start, start + CHUNK // count)
        for half in (directions, -directions):
            probes = (points[:, part, None] + radius * half[:, None]).reshape(d, -1)
            inside = shape.contains(np.clip(probes, lowest[:, None], highest[:, None])).reshape(-1, count)
            normals[:, part] += (inside * half[:, None]).sum(axis=-1)
    sizes = np.sqrt((normals**2).sum(axis=0))
    return np.divide(normals, sizes, out=np.ones_like(normals), where=sizes > 1e-6)
