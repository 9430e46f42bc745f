"""Small tensors whose components are numbers, arrays, dual numbers or a kernel's packs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from .iteration import repeat

Matrix = Sequence[Sequence[Any]]  # a list of rows

PAIRS = (0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)
_NEGLIGIBLE = 1e-100  # its square is still a normal number


class Symmetric:
    """A symmetric 3×3 tensor, from its components xx, yy, zz, yz, xz, xy.

    Tensors add and subtract, numbers scale them, and `tensor[a, b]` is a component.
    """

    __array_ufunc__ = None  # so that array * tensor comes here

    def __init__(self, parts: Iterable[Any]) -> None:
        self.parts = list(parts)

    @classmethod
    def of(cls, component: Callable[[int, int], Any], d: int = 3) -> "Symmetric":
        """From a function of the row and the column. It is zero beyond the first d of them."""
        return cls(component(a, b) if b < d else 0.0 for a, b in PAIRS)

    @classmethod
    def outer(cls, vector: Sequence[Any]) -> "Symmetric":
        return cls(_times(vector[a], vector[b]) for a, b in PAIRS)

    def __getitem__(self, pair: tuple[int, int]) -> Any:
        a, b = pair
        return self.parts[a if a == b else 6 - a - b]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.parts)

    def __add__(self, other: "Symmetric") -> "Symmetric":
        return Symmetric(a + b for a, b in zip(self, other, strict=True))

    def __sub__(self, other: "Symmetric") -> "Symmetric":
        return Symmetric(a if _is_zero(b) else a - b for a, b in zip(self, other, strict=True))

    def __mul__(self, factor: Any) -> "Symmetric":
        return Symmetric(_times(part, factor) for part in self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Symmetric":
        return self * (1 / divisor)

    @property
    def trace(self) -> Any:
        return sum(self.parts[:3])

    @property
    def deviator(self) -> "Symmetric":
        return self - IDENTITY * (self.trace * (1 / 3))

    @property
    def von_mises(self) -> Any:
        """√(3/2 s:s) of the deviator s. It stays just above zero, so that it has a derivative."""
        deviator = self.deviator
        return np.sqrt(1.5 * deviator.dot(deviator) + _NEGLIGIBLE**2)

    def dot(self, other: "Symmetric") -> Any:
        """The double contraction."""
        products = list(map(_times, self, other))
        return sum(products[:3]) + 2 * sum(products[3:])

    def rows(self, d: int = 3) -> list[list[Any]]:
        return [[self[a, b] for b in range(d)] for a in range(d)]

    def along(self, axes: Matrix) -> "Symmetric":
        """A T Aᵀ: its components along the rows of A. If A is 2×2, zz stays as it is."""
        d, half = len(axes), product(axes, self.rows(len(axes)))
        turned = Symmetric.of(lambda a, b: sum(map(_times, half[a], axes[b])), d)
        turned.parts[d:3] = self.parts[d:3]
        return turned

    def principal(self, d: int = 3) -> tuple[list[Any], Matrix]:
        """The eigenvalues of its first d rows and columns, and their vectors as rows. It takes no duals."""

        def sweep(values: Sequence[Any]) -> tuple[list[Any], Any]:
            tensor, axes = Symmetric(values[:6]), [list(values[6 + a * d :][:d]) for a in range(d)]
            for p, q in combinations(range(d), 2):
                _rotate(tensor, axes, p, q)
            left = sum(map(abs, tensor.parts[3:])) > 1e-15 * sum(map(abs, tensor.parts[:d])) + 1e-90
            return [*tensor, *(part for row in axes for part in row)], left

        values = repeat(sweep, [*self, *np.eye(d).ravel().tolist()], 10)
        return values[:d], [values[6 + a * d :][:d] for a in range(d)]


ZERO, IDENTITY = Symmetric([0.0] * 6), Symmetric([1.0] * 3 + [0.0] * 3)


def _rotate(tensor: Symmetric, axes: list[list[Any]], p: int, q: int) -> None:
    """Jacobi's rotation, which clears the component pq."""
    shear, gap, parts = tensor[p, q], tensor[q, q] - tensor[p, p], tensor.parts
    tangent = 2 * shear / (abs(gap) + np.sqrt(gap * gap + 4 * shear * shear) + _NEGLIGIBLE)
    tangent = np.where(gap < 0, -tangent, tangent)
    cosine = 1 / np.sqrt(1 + tangent * tangent)
    sine = tangent * cosine

    def turned(first: Any, second: Any) -> tuple[Any, Any]:
        return cosine * first - sine * second, sine * first + cosine * second

    parts[p], parts[q], parts[6 - p - q] = parts[p] - tangent * shear, parts[q] + tangent * shear, 0.0
    if len(axes) == 3:
        parts[3 + q], parts[3 + p] = turned(parts[3 + q], parts[3 + p])
    axes[p], axes[q] = map(list, zip(*map(turned, axes[p], axes[q]), strict=True))


def _is_zero(value: Any) -> bool:
    return isinstance(value, int | float) and value == 0


def _times(a: Any, b: Any) -> Any:
    """Plain zeros stay plain, so that 2D does not pay for the third dimension."""
    return 0.0 if _is_zero(a) or _is_zero(b) else a * b


def transposed(matrix: Matrix) -> Matrix:
    return list(zip(*matrix, strict=True))


def product(left: Matrix, right: Matrix) -> list[list[Any]]:
    return [[sum(map(_times, row, column)) for column in transposed(right)] for row in left]
