"""Finds the packs that the linear bulk may take, as long as their strains are small."""

import numpy as np

from pdmpi.compute import Medium
from pdmpi.compute.llvm.kernels.sweep import is_large
from pdmpi.compute.medium import Plain
from pdmpi.core.lattice import PACK, Box
from pdmpi.materials import Bond
from pdmpi.materials.calibration.linearity import is_linear_at_first

from .bonds import Finder
from .nodes import Nodes
from .plan import Plan

_MOST_BONDS = 1000  # its sum is written out bond by bond


def has_linear_bulk(plan: Plan) -> bool:
    bonds = len(plan.law.stencil.weights)
    domain = plan.case.domain
    if domain.mean_strain or plan.case.temperature and domain.boundary == "clamped":  # no field holds these
        return False
    return bonds <= _MOST_BONDS and is_large(plan.lattice, bonds) and is_linear_at_first(plan.law)


def find_plain(nodes: Nodes, medium: Medium, solid: np.ndarray) -> Plain:
    layout, stencil, lattice = medium.layout, medium.law.stencil, nodes.lattice
    offsets, reach, row = stencil.offsets[:, medium.order], stencil.reach, lattice.axes[-1]
    finder, (limits, scales) = Finder(nodes, offsets), np.zeros((2, *layout.pack_counts))
    zone_limits, zone_scales = _of_zones(medium)
    padded = layout.owned.spanning(
        row, layout.owned.lower[row], layout.owned.lower[row] + layout.packs_per_row * PACK
    )
    absent = layout.in_memory_order(np.empty((1, *padded.grown(reach).shape), np.int8))[0].copy()
    absent[:] = -1
    for box in lattice.chunks(layout.owned):
        around, rows = box.grown(reach), layout.rows(box)
        present = nodes.solid(around)
        if medium.collar:
            present = present | ~lattice.whole.holds(around.indices()).reshape(around.shape)
        within = layout.in_memory_order(present[None])[0]
        corner = [
            slice(start, start + count)
            for start, count in zip((rows[0].start, rows[1].start, 0), within.shape, strict=True)
        ]
        absent[tuple(corner)] = within.astype(np.int8) - 1
        masks = medium.initial.words(box)
        plain = (masks == finder.joining(box, present)).all(axis=-1) & masks.any(axis=-1)
        if nodes.shape:
            plain &= _are_reached_stepwise(masks, offsets)
        lowest, highest = _zone_range(medium, box, present)
        limits[rows], scales[rows] = (
            zone_limits[highest] * (plain & (lowest == highest)),
            zone_scales[highest],
        )
        if medium.grading:  # a bond's factor is the product of its ends'
            limits[rows] /= (
                _extreme(medium, medium.grading.inverse_critical, box, present, np.maximum, 1e-9) ** 2
            )
    return Plain(limits, scales, solid, absent)


def _of_zones(medium: Medium) -> tuple[np.ndarray, np.ndarray]:
    """Each zone's strain at the first onset, and its stiffness."""
    law, stencil, zoning = medium.law, medium.law.stencil, medium.zoning
    ratios = zoning.inverse_critical_ratio.diagonal() if zoning else np.ones(1)
    bond = Bond(list(stencil.xi), stencil.lengths, stencil.weights, list(0 * stencil.xi), ratios[:, None])
    limits = np.minimum(1 / np.max(law.severity(bond, 1.0) + 0 * ratios[:, None], axis=1), 1.0)
    return limits, zoning.stiffness.diagonal() if zoning else np.ones(1)


def _are_reached_stepwise(masks: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Whether a path through material leads straight to each neighbour, as the bound on the strain needs."""
    reached = {(0,) * len(offsets): np.full(masks.shape[:-1], 0xFFFF, np.uint16)}
    whole = np.ones(masks.shape[:-1], bool)
    for column in np.argsort(abs(offsets).sum(axis=0), kind="stable"):
        bond = offsets[:, column]
        before = [reached[tuple(bond - step)] for step in np.diag(np.sign(bond)) if step.any()]
        reached[tuple(bond)] = masks[..., column] & np.bitwise_or.reduce(before)
        whole &= reached[tuple(bond)] == masks[..., column]
    return whole


def _zone_range(medium: Medium, box: Box, present: np.ndarray) -> list[np.ndarray]:
    """The lowest and highest zone within reach of each pack."""
    if not medium.zoning:
        return [np.zeros(1, int)] * 2
    return [
        _extreme(medium, medium.zoning.zones, box, present, *how)
        for how in ((np.minimum, 255), (np.maximum, 0))
    ]


def _extreme(
    medium: Medium, field: np.ndarray, box: Box, present: np.ndarray, pick: np.ufunc, neutral: float
) -> np.ndarray:
    """Of a field, within reach of each pack. `present` is over the box grown by that."""
    layout, reach = medium.layout, medium.law.stencil.reach
    around, values = box.grown(reach), np.zeros(present.shape, field.dtype)
    stored = around & layout.stored
    values[stored.within(around)] = layout.view(field, stored)[0]
    values = layout.in_memory_order(np.where(present, values, neutral)[None])[0]
    starts = range(0, layout.packs_per_row * PACK, PACK)
    values = np.stack([pick.reduce(values[..., at : at + PACK + 2 * reach], axis=-1) for at in starts], -1)
    for axis in range(layout.lattice.dimension - 1):
        values = pick.reduce(np.lib.stride_tricks.sliding_window_view(values, 2 * reach + 1, axis), axis=-1)
    return values
