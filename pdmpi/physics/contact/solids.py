"""The rigid solids of tools. Points are (d, n), from the solid's centre."""

from abc import ABC, abstractmethod
from itertools import product

import numpy as np

from pdmpi.core.vectors import dot

from .tables import Tool

_SIDES = 32  # of the polygon that stands for a circle in a drawing


class Solid(ABC):
    extent: np.ndarray  # (d, 1): how far it reaches from its centre, along each axis

    @abstractmethod
    def distance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To the surface, negative inside; and the outward normals. A point's do not depend on the others."""

    @abstractmethod
    def corners(self, reach: float) -> np.ndarray:
        """Points whose convex hull shows it. What is endless is cut off at `reach`."""


def make_solid(tool: Tool, cell: float = 0.0) -> Solid:
    """If the points are to stand for cells of some width, a round solid meets their flat faces."""
    if tool.normal:
        return Plane(_unit(tool.normal))
    if tool.size:
        return Cuboid(np.array(tool.size)[:, None] / 2)
    assert tool.radius
    if tool.axis:
        return Cylinder(tool.radius, _unit(tool.axis), (tool.length or np.inf) / 2, cell)
    return Sphere(tool.radius, len(tool.centre), cell)


class Sphere(Solid):
    def __init__(self, radius: float, dimension: int, cell: float) -> None:
        self._radius, self._dimension, self._cell = radius, dimension, cell
        self.extent = np.full((dimension, 1), radius + cell)

    def distance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        length, direction = _to_cells(points, self._cell)
        return length - self._radius, direction

    def corners(self, reach: float) -> np.ndarray:
        if self._dimension == 2:
            return self._radius * _circle()
        rings = [
            np.vstack([sine * _circle(), np.full(_SIDES, cosine)])
            for cosine, sine in _circle().T[1 : _SIDES // 2]
        ]
        return self._radius * np.hstack([*rings, [[0, 0], [0, 0], [1, -1]]])


class Plane(Solid):
    def __init__(self, normal: np.ndarray) -> None:
        self._normal, self.extent = normal, np.full_like(normal, np.inf)

    def distance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return dot(points, self._normal), np.broadcast_to(self._normal, points.shape)

    def corners(self, reach: float) -> np.ndarray:
        spans = [(0, -reach / 20), *[(-reach, reach)] * (len(self._normal) - 1)]
        return np.hstack([self._normal, _across(self._normal)]) @ np.transpose(list(product(*spans)))


class Cuboid(Solid):
    def __init__(self, half: np.ndarray) -> None:
        self._half = self.extent = half

    def distance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance, normals = _to_a_corner(abs(points) - self._half)
        return distance, np.copysign(normals, points)

    def corners(self, reach: float) -> np.ndarray:
        return self._half * np.transpose(list(product((-1, 1), repeat=len(self._half))))


class Cylinder(Solid):
    def __init__(self, radius: float, axis: np.ndarray, half_length: float, cell: float) -> None:
        self._radius, self._axis, self._half_length, self._cell = radius, axis, half_length, cell
        self.extent = radius + cell + np.multiply(abs(axis), half_length, out=0 * axis, where=axis != 0)

    def distance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        height = dot(points, self._axis)
        away, outward = _to_cells(points - height * self._axis, self._cell)
        distance, (side, end) = _to_a_corner(np.array([away - self._radius, abs(height) - self._half_length]))
        return distance, side * outward + np.copysign(end, height) * self._axis

    def corners(self, reach: float) -> np.ndarray:
        ring = self._radius * _across(self._axis) @ _circle()
        end = self._axis * (self._half_length if self._half_length < np.inf else reach)
        return np.hstack([ring - end, ring + end])


def _polar(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    length = np.sqrt(dot(vectors, vectors))
    return length, vectors / np.where(length > 0, length, 1)


def _to_cells(vectors: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray]:
    """Lengths, and the directions in which they grow. A component under half a cell counts as zero.

    Otherwise a roller would settle between two nodes of a flat face, and push them sideways.
    """
    size = abs(vectors)
    slope = np.where(size < 1.5 * cell, 1.5 * (size > cell / 2), 1.0)
    reduced = np.where(size < 1.5 * cell, slope * (vectors - np.copysign(cell / 2, vectors)), vectors)
    return _polar(reduced)[0], _polar(slope * reduced)[1]


def _to_a_corner(beyond: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance and normals of the region in which all of these coordinates are negative."""
    outside, direction = _polar(np.maximum(beyond, 0))
    nearest = np.arange(len(beyond))[:, None] == beyond.argmax(axis=0)
    return np.where(outside > 0, outside, beyond.max(axis=0)), np.where(outside > 0, direction, nearest)


def _unit(direction: tuple[float, ...]) -> np.ndarray:
    column = np.array(direction)[:, None]
    return _polar(column / abs(column).max())[1]


def _across(direction: np.ndarray) -> np.ndarray:
    """Columns that make a frame with it."""
    return np.linalg.qr(np.hstack([direction, np.eye(len(direction))]))[0][:, 1:]


def _circle() -> np.ndarray:
    angles = 2 * np.pi * np.arange(_SIDES) / _SIDES
    return np.array([np.cos(angles), np.sin(angles)])
