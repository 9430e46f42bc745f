"""Keeping a scan's volume on a lattice that is coarser than its voxels."""

from collections.abc import Iterator
from itertools import islice, product
from typing import Any

import numpy as np

from pdmpi.core.lattice import Lattice
from pdmpi.specimen.geometry.protocols import Floats, Indices

from .edited import Edited
from .voxels import Voxels

MISS = 0.02  # of the volume: less is left as it is
_FEWEST = 100  # cells of material; of fewer, that is the lattice's own grain
_SCATTER = 0.6180339887498949  # spreads a choice among equal cells over the body


def with_its_volume(voxels: Voxels, lattice: Lattice) -> tuple[Voxels | Edited, float, int]:
    """The shape, the scan's volume in cells, and the count of nodes.

    The voxel at a node stands for its cell, which is right on average. Where chance or a regular pattern
    makes that miss, the nodes that are most at odds with the rest of their cells are changed. None is
    changed against most of its cell, which would roughen a flat face, unless the scan is mostly surface.
    """
    volume, nodes, mixed = 0.0, 0, 0
    for _, shares, solid in _cells(voxels, lattice):
        volume, nodes = volume + float(shares.sum()), nodes + int(solid.sum())
        mixed += np.count_nonzero(abs(shares - 0.5) < 0.5 - 1e-6)
    if volume < _FEWEST or abs(nodes - volume) < MISS * volume:
        return voxels, volume, nodes
    lack, least = round(volume) - nodes, 1e-6 - 0.5 * (mixed > volume / 2)
    keys, odds = np.empty(0, np.intp), np.empty(0)
    for z, shares, solid in _cells(voxels, lattice):
        own = np.sign(lack) * (shares - 0.5)
        y, x = np.nonzero((solid != (lack > 0)) & (own > least))
        keys = np.append(keys, lattice.keys(np.array([x, y, np.full_like(x, z)][: lattice.dimension])))
        odds = np.append(odds, own[y, x].round(9))
        if len(keys) > 2 * abs(lack):
            keys, odds = _most_at_odds(keys, odds, abs(lack))
    if not len(keys := np.sort(_most_at_odds(keys, odds, abs(lack))[0])):
        return voxels, volume, nodes
    anchors = (
        _nearest_solid(voxels, lattice.points(lattice.indices(keys)), lattice.spacing) if lack > 0 else None
    )
    return Edited(voxels, lattice, keys, anchors), volume, nodes + len(keys) * int(np.sign(lack))


def _most_at_odds(keys: Indices, odds: Floats, count: int) -> tuple[Indices, Floats]:
    order = np.lexsort((keys, keys * _SCATTER % 1, -odds))[:count]
    return keys[order], odds[order]


def _cells(voxels: Voxels, lattice: Lattice) -> Iterator[tuple[int, Any, np.ndarray]]:
    """For each layer of cells: its index, the solid share of each, and whether each one's node is solid."""
    from scipy.sparse import csr_array

    overlaps, picks = [], []
    for axis, count in enumerate(lattice.counts):
        size, last = voxels.size[axis, 0], voxels.counts[axis, 0] - 1
        borders = (lattice.lower[axis] + np.arange(count + 1) * lattice.spacing - voxels.lower[axis]) / size
        centres = (
            lattice.lower[axis] + (np.arange(count) + 0.5) * lattice.spacing - voxels.lower[axis]
        ) / size
        picks.append(np.clip(centres + voxels.tolerance[axis], 0, last).astype(np.intp))
        faces = np.arange(
            max(np.ceil(borders[0]), 0), min(borders[-1], last + 1)
        )  # the box may be far larger
        breaks = np.union1d(borders, faces)
        places = (
            np.searchsorted(borders, breaks[:-1], "right") - 1,
            np.clip(breaks[:-1], 0, last).astype(np.intp),
        )
        overlaps.append(csr_array((np.diff(breaks) * size / lattice.spacing, places), (count, last + 1)))
    if lattice.dimension == 2:
        overlaps, picks = [*overlaps, csr_array([[1.0]])], [*picks, np.zeros(1, np.intp)]
    layers, held, taken = voxels.codes.layers(), dict[int, Any](), 0
    for z, pick in enumerate(picks[2]):
        row = slice(*overlaps[2].indptr[z : z + 2])
        needed, weights = overlaps[2].indices[row], overlaps[2].data[row]
        held = {number: own for number, own in held.items() if number >= needed.min()}
        for layer in islice(layers, max(needed.max() + 1 - taken, 0)):
            if taken >= needed.min():
                solid = layer != 0
                bands = np.array_split(solid, min(solid.size // 2**20 + 1, len(solid)))  # to spare memory
                shares = overlaps[1] @ np.vstack([(overlaps[0] @ band.T).T for band in bands])
                held[taken] = shares, solid[np.ix_(picks[1], picks[0])]
            taken += 1
        yield z, sum(w * held[number][0] for number, w in zip(needed, weights, strict=True)), held[pick][1]


def _nearest_solid(voxels: Voxels, points: Floats, spacing: float) -> Floats:
    """The centre of the nearest solid voxel in each point's cell."""
    reaches = np.ceil(spacing / 2 / voxels.size[:, 0]).astype(int)
    steps = np.array(list(product(*(range(-reach, reach + 1) for reach in reaches))))
    home, anchors, left = voxels.voxel_of(points), points.copy(), np.arange(points.shape[1])
    for step in steps[np.argsort(((steps * voxels.size.T) ** 2).sum(axis=1), kind="stable")]:
        cells = np.clip(home[:, left] + step[:, None], 0, voxels.counts - 1)
        solid = voxels.codes.at(cells) != 0
        anchors[:, left[solid]] = voxels.lower + (cells[:, solid] + 0.5) * voxels.size
        if not len(left := left[~solid]):
            break
    return anchors
