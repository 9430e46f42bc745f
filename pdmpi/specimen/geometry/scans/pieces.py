"""The pieces of a shape that no bond joins to its largest, found one layer of nodes at a time."""

import zlib
from itertools import product
from typing import NamedTuple

import numpy as np

from pdmpi.case import Domain
from pdmpi.core.lattice import CHUNK, Lattice
from pdmpi.specimen.geometry.protocols import Indices, Mask, Shape

from .edited import find
from .voxels import Voxels


class Loose(NamedTuple):
    keys: Indices  # of their nodes, sorted
    pieces: Indices  # which each of those belongs to
    others: int  # the nodes of the largest


def loose_pieces(shape: Shape, domain: Domain) -> Loose:
    """Nearest neighbours join nearly all. Longer bonds are then tried from what is left over."""
    finder = _Finder(shape, domain)
    loose, largest = finder.loose()
    if len(loose.keys):
        finder.join_by_long_bonds(loose, largest)
        loose, _ = finder.loose()
    return loose


class _Finder:
    """A patch is what hangs together within a layer. Patch 0 is the void."""

    def __init__(self, shape: Shape, domain: Domain) -> None:
        self._shape, self._domain = shape, domain
        self._lattice = lattice = Lattice(domain.lower, domain.spacing, domain.counts)
        # Between neighbours that are both solid, voxels no finer than the cells have no room for a void.
        self._can_cut = not (isinstance(shape, Voxels) and shape.size.min() > 0.999999 * domain.spacing)
        self._layers, self._sizes, self._links = list[bytes](), [np.zeros(1, np.intp)], list[Indices]()
        count, previous = 0, None
        for z in range((*lattice.counts, 1)[2]):
            patches, found = self._patches(z)
            self._sizes.append(np.bincount(patches.ravel())[1:])
            patches, count = np.where(patches, patches + count, 0), count + found
            if previous is not None:
                joined = self._uncut((previous > 0) & (patches > 0), z - 1, 2)
                self._join(previous[joined], patches[joined])
            for name, first, last in (("x", patches[:, 0], patches[:, -1]), ("y", patches[0], patches[-1])):
                if name in domain.periodic:
                    self._join(first, last)
            self._layers.append(zlib.compress(patches.astype(np.int32).tobytes(), 1))
            previous = patches
        if "z" in domain.periodic:
            self._join(self._layer(0), self._layer(-1))

    def loose(self) -> tuple[Loose, int]:
        """With the largest piece. A piece goes by the number of its first patch."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        sizes, links = np.concatenate(self._sizes), np.hstack([np.zeros((2, 1), np.intp), *self._links])
        graph = coo_array((np.ones(links.shape[1], bool), tuple(links)), (len(sizes),) * 2)
        _, firsts, pieces = np.unique(connected_components(graph, directed=False)[1], True, True)
        pieces = firsts[pieces]
        largest = int(np.bincount(pieces, sizes).argmax())
        is_loose, keys, owners = (pieces != largest) & (sizes > 0), [], []
        for z in range(len(self._layers)):
            y, x = np.nonzero(is_loose[patches := self._layer(z)])
            keys.append(self._lattice.keys(self._indices(x, y, z)))
            owners.append(pieces[patches[y, x]])
        order = np.argsort(np.concatenate(keys))
        others = int(sizes[pieces == largest].sum())
        return Loose(np.concatenate(keys)[order], np.concatenate(owners)[order], others), largest

    def join_by_long_bonds(self, loose: Loose, largest: int) -> None:
        lattice, ratio = self._lattice, self._domain.horizon / self._domain.spacing * (1 + 1e-9)
        steps = np.array(list(product(range(-int(ratio), int(ratio) + 1), repeat=lattice.dimension)))
        steps = steps[((squares := (steps**2).sum(axis=1)) > 1) & (squares <= ratio**2)]
        for start, step in product(range(0, len(loose.keys), CHUNK), steps):
            here, own = (
                lattice.indices(loose.keys[start : start + CHUNK]),
                loose.pieces[start : start + CHUNK],
            )
            inside = lattice.box.holds(there := here + step[:, None])
            here, there, own = here[:, inside], there[:, inside], own[inside]
            found, places = find(loose.keys, lattice.keys(there))
            other = np.zeros_like(own)
            other[found] = loose.pieces[places]
            other[~found] = largest * self._shape.contains(lattice.points(there[:, ~found]))
            if (apart := (other != own) & (other > 0)).any():
                cut = self._shape.cuts(lattice.points(here[:, apart]), lattice.points(there[:, apart]))
                self._join(own[apart][~cut], other[apart][~cut])

    def _patches(self, z: int) -> tuple[np.ndarray, int]:
        from scipy.ndimage import label

        nx, ny = self._lattice.counts[:2]
        solid, rows = np.empty((ny, nx), bool), max(CHUNK // nx, 1)
        for first in range(0, ny, rows):
            y, x = np.indices(solid[first : first + rows].shape).reshape(2, -1)
            points = self._lattice.points(self._indices(x, y + first, z))
            solid[first : first + rows] = self._shape.contains(points).reshape(-1, nx)
        if not self._can_cut:
            return label(solid)
        both = np.zeros((2 * ny - 1, 2 * nx - 1), bool)  # the nodes, with the bonds between them
        both[::2, ::2] = solid
        both[::2, 1::2] = self._uncut(solid[:, :-1] & solid[:, 1:], z, 0)
        both[1::2, ::2] = self._uncut(solid[:-1] & solid[1:], z, 1)
        patches, count = label(both)
        return patches[::2, ::2], count

    def _uncut(self, bonds: Mask, z: int, axis: int) -> Mask:
        """Of those (ny, nx) from a layer's nodes to the next along an axis."""
        ys, xs = np.nonzero(bonds & self._can_cut)
        for start in range(0, len(xs), CHUNK):
            y, x = ys[start : start + CHUNK], xs[start : start + CHUNK]
            here = self._indices(x, y, z)
            there = here + np.eye(len(here), dtype=int)[:, [axis]]
            bonds[y, x] = ~self._shape.cuts(self._lattice.points(here), self._lattice.points(there))
        return bonds

    def _indices(self, x: Indices, y: Indices, z: int) -> Indices:
        return np.array([x, y, np.full_like(x, z)][: self._lattice.dimension])

    def _layer(self, z: int) -> np.ndarray:
        return np.frombuffer(zlib.decompress(self._layers[z]), np.int32).reshape(-1, self._lattice.counts[0])

    def _join(self, first: np.ndarray, second: np.ndarray) -> None:
        pairs = (first.astype(np.intp) << 32 | second)[(first > 0) & (second > 0)]
        pairs = np.unique(pairs[np.diff(pairs, prepend=0) != 0])
        self._links.append(np.array([pairs >> 32, pairs & 2**32 - 1]))
