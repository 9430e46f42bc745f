"""Where a shape's own surface lies between the nodes, and which way it faces."""

import numpy as np

from pdmpi.core.lattice import CHUNK, Lattice
from pdmpi.specimen.geometry import Shape

SPHERE = 0.45  # the radius, in spacings, over which a normal is found: it stays clear of a cell's corners


def crossing(shape: Shape, inside: np.ndarray, stride: np.ndarray, thin: np.ndarray) -> np.ndarray:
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


def unit_normals(shape: Shape, lattice: Lattice, points: np.ndarray, thin: np.ndarray) -> np.ndarray:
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
    radius = max(SPHERE * lattice.spacing, 2.5 * shape.grain, min(10 * shape.grain, lattice.spacing))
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
