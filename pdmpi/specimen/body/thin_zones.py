"""Zones that are too thin for the lattice, as some rows of nodes through the box find them."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pdmpi.materials import Stencil
from pdmpi.materials.layers.laminate import Laminate

from . import Plan

VOID = -1
_BRIDGED = 0.05  # the share of a pull that passes over a layer, which is worth a warning
_OFF = 0.03  # likewise an error of the stiffness
_THICK = 12  # nodes, from which no layer is that far off
_LONG = 3  # times its thickness, which a layer is and a particle is not
_STIFF = {"along": "along it", "wide": "along it, where it cannot narrow,"}
_SOFT = {"across": "across it", "shear": "in shear"}

Normals = tuple[tuple[int, int], ...]
_ALIGNED: Normals = ((0, 1),)
_SLANTED: Normals = ((1, 2), (1, 5))  # the worst across a layer, and along it


class _Crossings(NamedTuple):
    """Of the rows along one axis through one zone, from other material to other material."""

    starts: np.ndarray  # in their rows
    lengths: np.ndarray
    beside: np.ndarray  # the zones before and after
    nodes: int  # of the zone in all those rows, whether they cross it or not


def thin_zones(plan: Plan, rows: list[np.ndarray]) -> Iterator[str]:
    """`rows` has the zones along each axis, one row after another with a void before and after each."""
    if not plan.case.zone:
        return
    kinds = np.unique([repr(zone[1:]) for zone in plan.zones], return_inverse=True)[1]
    by_axis = (_crossings(zones, n + 2, kinds) for zones, n in zip(rows, plan.lattice.counts, strict=True))
    enough, worst = _layers_that_bonds_end_in(plan.law.stencil), cache(_worst_ratio)
    for number, crossings in enumerate(zip(*by_axis, strict=True)):
        place = "region" if not number or plan.case.zone[number - 1].label is None else "label"
        what = f"zone[{number - 1}].{place}: it" if number else "zone: the material between the zones"
        for own in crossings:
            if 2 * (thin := own.lengths[own.lengths < enough]).sum() > own.nodes:
                missed = "do not feel its" if plan.laminate else "feel neither its stiffness nor its"
                yield (
                    f"{what} is about {int(np.median(thin))} node(s) thick, so bonds pass over it and"
                    f" {missed} toughness. Refine spacing and horizon until it is {enough} nodes thick or,"
                    " for a weak joint, use interface_fracture_energy."
                )
                break
        if plan.laminate and (layer := _as_layer(crossings)):
            nodes, normals, beside = layer
            contrast = float(f"{plan.zones[number].stiffness / plan.zones[beside].stiffness:.2g}")
            ratio, how = worst(plan.laminate, nodes, contrast, normals)
            if abs(ratio - 1) > _OFF:
                slant = normals != _ALIGNED
                yield (
                    f"{what} is about {nodes} node(s) thick{' and at a slant to the lattice' * slant}, so its"
                    f" stiffness {how} may be {ratio:.2f} of the true one. Refine spacing and"
                    f" horizon{', or lay it along an axis' * slant}."
                )


def _crossings(zones: np.ndarray, row: int, kinds: np.ndarray) -> Iterator[_Crossings]:
    """For each zone. Zones of one kind count as one material."""
    edges = np.flatnonzero(np.diff(np.append(kinds, VOID)[zones])) + 1
    starts, ends = edges[:-1], edges[1:]
    own, beside = zones[starts], np.array([zones[starts - 1], zones[ends]])
    crossed = np.flatnonzero((own != VOID) & (beside != VOID).all(axis=0))
    crossed = crossed[own[crossed].argsort(kind="stable")]
    parts = np.split(crossed, np.searchsorted(own[crossed], np.arange(1, len(kinds))))
    for runs, nodes in zip(parts, np.bincount(zones - VOID, minlength=len(kinds) + 1)[1:], strict=True):
        yield _Crossings(starts[runs] % row, ends[runs] - starts[runs], beside[:, runs].ravel(), nodes)


def _as_layer(crossings: Sequence[_Crossings]) -> tuple[int, Normals, int] | None:
    """A thin layer's thickness, the normals that it may have, and the zone beside it. None for a particle."""
    if not (across := [own for own in crossings if 2 * own.lengths.sum() > own.nodes]):
        return None
    means = np.array([own.lengths.mean() for own in across])
    thickness, normals = (means**-2).sum() ** -0.5, _SLANTED
    is_flat = all(np.ptp(own.lengths) <= 1 for own in across)
    if len(across) == 1:
        normals = _ALIGNED if sum(len(own.lengths) > 0 for own in crossings) == 1 else _SLANTED
    elif is_flat and any(len(np.unique(own.starts)) > _LONG * thickness for own in across):
        normals = ((1, min(round(means.max() / means.min()), 8)),)
    elif all(own.lengths.max() <= _LONG * thickness for own in across):
        return None
    beside = int(np.bincount(np.hstack([own.beside for own in across])).argmax())
    return (max(round(thickness), 1), normals, beside) if thickness < _THICK else None


def _worst_ratio(laminate: Laminate, nodes: int, contrast: float, normals: Normals) -> tuple[float, str]:
    """Of the moduli that a layer decides: those along it if it is stiff, and the others if it is soft."""
    found = [laminate.ratios(nodes, contrast, normal) for normal in normals]
    ways = _STIFF if contrast > 1 else _SOFT
    ratios = ((getattr(each, way), how) for each in found for way, how in ways.items())
    return max(ratios, key=lambda ratio: round(abs(ratio[0] - 1), 6))


def _layers_that_bonds_end_in(stencil: Stencil) -> int:
    across = stencil.offsets[0].clip(0)
    pulls = stencil.weights * (across * stencil.spacing / stencil.lengths) ** 3
    return next(
        n for n in range(1, stencil.reach + 1) if pulls @ (across - n).clip(0) <= _BRIDGED * (pulls @ across)
    )
