"""The body's surface, as cell faces, and how a force on a face passes to the nodes under it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..case import Formula
from ..geometry import Barrier, Shape
from ..lattice import CHUNK, Lattice
from ..model import Stencil
from .nodes import Nodes, holds

_SPHERE = 0.45  # the radius, in spacings, over which a normal is found: it stays clear of a cell's corners


class Surface(NamedTuple):
    """One entry for each pair of a loaded face and an owned node under it."""

    places: np.ndarray  # the node, in a field
    points: np.ndarray  # (d, n), on the surface
    normal: np.ndarray  # (d, n): the force density on the node from a unit pull along the face's normal
    area: np.ndarray  # likewise from a unit traction on the true, perhaps slanted, surface


def find_surface(nodes: Nodes, side: str | None, region: Formula) -> Surface:
    """The part of the surface that lies on a side of the box (None: anywhere) and in a region."""
    if side:
        return _facing(nodes, "xyz".index(side[0]), 1 if side.endswith("max") else -1, region, None)
    by_voids = _beside_voids(nodes)
    directions = product(range(nodes.lattice.dimension), (-1, 1))
    parts = [_facing(nodes, axis, sign, region, by_voids) for axis, sign in directions]
    return Surface(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def _beside_voids(nodes: Nodes) -> np.ndarray:
    """The material nodes that may have a void within one spacing, and an owned node under them."""
    lattice, shape = nodes.lattice, nodes.plan.shape
    found = [np.empty((lattice.dimension, 0), np.int64)]
    if shape:
        for box in lattice.chunks(nodes.layout.owned.grown(nodes.plan.law.stencil.reach) & lattice.box):
            indices = box.indices()[:, nodes.solid(box).ravel()]
            found.append(indices[:, shape.near(lattice.points(indices), lattice.spacing)])
    return np.concatenate(found, axis=1)


def _facing(nodes: Nodes, axis: int, sign: int, region: Formula, by_voids: np.ndarray | None) -> Surface:
    """The faces that look one way. Without the nodes `by_voids`, only those on the box."""
    lattice, owned, shape = nodes.lattice, nodes.layout.owned, nodes.plan.shape
    reach = nodes.plan.law.stencil.reach
    outward = sign * np.eye(lattice.dimension, dtype=np.int64)[:, [axis]]
    low, high = owned.lower[axis] - reach, owned.upper[axis] + reach
    searched = owned.spanning(axis, low, high)
    exposed = nodes.solid(searched) & ~nodes.solid(owned.spanning(axis, low + sign, high + sign))
    faces = np.array(np.nonzero(exposed)[::-1]) + np.array(searched.lower)[:, None]
    if by_voids is None:
        faces = faces[:, ~lattice.box.holds(faces + outward)]
    elif shape:  # and the walls of slots that are too thin to hold a node
        walls = by_voids[:, searched.holds(by_voids)]
        walls = walls[:, nodes.solid_at(walls + outward)]
        faces = np.hstack([faces, walls[:, _parted(shape, lattice, walls, walls + outward)]])
    points, shaped = lattice.points(faces + outward / 2), lattice.box.holds(faces + outward)
    if shape:
        inside, thin = lattice.points(faces[:, shaped]), nodes.solid_at(faces[:, shaped] + outward)
        points[:, shaped] = _crossing(shape, inside, outward * lattice.spacing, thin)
    chosen = holds(region, points)
    faces, shaped, points = faces[:, chosen], shaped[chosen], points[:, chosen]
    # A staircase's faces, each weighted by the true normal's part along its own, add up to the true area.
    slant = np.ones(len(shaped))
    if shape:
        thin = shape.contains(points[:, shaped] + outward * _SPHERE * lattice.spacing)
        slant[shaped] = abs(_normals(shape, lattice, points[:, shaped], thin)[axis])
    places, face, share = _spread(nodes, faces, outward)
    return Surface(places, points[:, face], outward * share, slant[face] * share)


def _spread(nodes: Nodes, faces: np.ndarray, outward: np.ndarray) -> tuple[np.ndarray, ...]:
    """The owned nodes under faces, up to any void or crack: their places, faces and shares per length."""
    profile = _depth_profile(nodes.plan.law.stencil)
    under = np.array([faces - depth * outward for depth in range(len(profile))])
    joined = np.array([nodes.solid_at(layer) for layer in under])
    for above, layer, solid in zip(under, under[1:], joined[1:], strict=False):
        for barrier in filter(None, [nodes.plan.shape, *nodes.cracks]):
            solid[solid] = ~_parted(barrier, nodes.lattice, above[:, solid], layer[:, solid])
    shares = np.cumprod(joined, axis=0) * profile[:, None]
    shares /= sum(shares) * nodes.lattice.spacing
    depth, face = np.nonzero((shares > 0) & [nodes.layout.owned.holds(layer) for layer in under])
    return nodes.layout.flat(under[depth, :, face].T), face, shares[depth, face]


def _parted(barrier: Barrier, lattice: Lattice, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether a barrier lies between neighbours along an axis, asked from the lower one as for a bond."""
    return barrier.cuts(lattice.points(np.minimum(first, second)), lattice.points(np.maximum(first, second)))


def _depth_profile(stencil: Stencil) -> np.ndarray:
    """What each layer under a face would get from the missing material, were it uniformly strained.

    Loaded so, a surface is neither soft nor torn off, however fine the grid.
    """
    pull = stencil.weights * (stencil.xi[0] / stencil.lengths) ** 3
    return np.array([pull[stencil.offsets[0] > depth].sum() for depth in range(stencil.reach)])


def _crossing(shape: Shape, inside: np.ndarray, stride: np.ndarray, thin: np.ndarray) -> np.ndarray:
    """Where the surface first lies between points inside and those one stride on, by bisection."""
    for halving in range(1, 16):
        trial = inside + stride / 2**halving
        inside = np.where(_in_sight(shape, inside, trial, thin), trial, inside)
    return inside


def _in_sight(shape: Shape, inside: np.ndarray, points: np.ndarray, thin: np.ndarray) -> np.ndarray:
    """Whether each point is material and, where a void may be `thin`, has none between it and `inside`."""
    seen = shape.contains(points)
    asked = seen & thin
    seen[asked] = ~shape.cuts(inside[:, asked], points[:, asked])
    return seen


def _normals(shape: Shape, lattice: Lattice, points: np.ndarray, thin: np.ndarray) -> np.ndarray:
    """Unit normals, up to sign, from where the material lies on a small sphere round each point.

    Where the void may be `thin`, the material beyond it is left out. A slot of pixels shows without that.
    """
    d, count = lattice.dimension, 128 * (lattice.dimension - 1)
    turns = (np.arange(count) + 0.5) / count
    if d == 2:
        directions = np.array([np.cos(np.pi * turns), np.sin(np.pi * turns)])
    else:
        angles, ring = np.arange(count) * np.pi * (3 - 5**0.5), np.sqrt(1 - turns**2)
        directions = np.array([ring * np.cos(angles), ring * np.sin(angles), turns])
    # Wide enough to see past an image's pixels, and wider still while that blurs nothing the nodes resolve.
    radius = max(_SPHERE * lattice.spacing, 2.5 * shape.grain, min(10 * shape.grain, lattice.spacing))
    lowest, highest = lattice.points(np.array([[-0.499] * d, np.array(lattice.counts) - 0.501]).T).T
    normals = np.zeros_like(points)
    for start in range(0, points.shape[1], CHUNK // count):
        part = slice(start, start + CHUNK // count)
        centres, hidden = points[:, part].repeat(count, axis=1), thin[part].repeat(count) & (not shape.grain)
        for half in (directions, -directions):
            probes = (points[:, part, None] + radius * half[:, None]).reshape(d, -1)
            probes = np.clip(probes, lowest[:, None], highest[:, None])
            inside = _in_sight(shape, centres, probes, hidden).reshape(-1, count)
            normals[:, part] += (inside * half[:, None]).sum(axis=-1)
    sizes = np.sqrt((normals**2).sum(axis=0))
    return np.divide(normals, sizes, out=np.ones_like(normals), where=sizes > 1e-6)
